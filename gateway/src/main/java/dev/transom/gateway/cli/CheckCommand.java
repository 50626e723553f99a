package dev.transom.gateway.cli;

import dev.transom.bridge.revision.Handshake;
import dev.transom.bridge.session.Session;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.config.ClusterConfig;
import dev.transom.gateway.config.Config;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Servers;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.stdio.AsciiLocale;
import io.vertx.core.Context;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.EventBusOptions;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
    name = "check",
    description =
        "Validate the config, start each server, and list its tools or say why it failed.",
    customSynopsis = "transom check --config=FILE [OPTIONS]",
    footer = {"", "It exits with 1 if a server fails, and with 2 for a mistake in the config."})
final class CheckCommand implements Callable<Integer> {
  private static final long PATIENCE_SECONDS = 60;

  @Mixin private ConfigOption file = new ConfigOption();

  @Override
  public Integer call() {
    file.require();
    Map<String, String> environment = AsciiLocale.environment();
    Config config = file.read(environment);
    Vertx vertx = Lifetime.newVertx();
    Servers servers = new Servers(vertx, () -> config, environment);
    if (config.tls() != null) {
      config.tls().load(vertx, "gateway.tls");
    }
    ClusterConfig cluster = config.cluster();
    if (cluster != null && cluster.tls() != null) {
      cluster.tls().secure(vertx, new EventBusOptions());
    }
    Lifetime.onExit(servers::stop);
    int failed = 0;
    for (ServerConfig server : config.servers()) {
      try {
        System.out.println(
            server.name() + ": " + describe(vertx, servers, server, config.limits()));
      } catch (Failure failure) {
        System.out.println(server.name() + ": FAILED. " + ServerLog.plain(failure.getMessage()));
        failed++;
      }
    }
    System.out.println(verdict(config.servers().size(), failed));
    return failed == 0 ? 0 : Main.FAILED;
  }

  private static String verdict(int servers, int failed) {
    if (servers == 0) {
      return "The config is valid, but enables no server under \"mcpServers\" or \"servers\".";
    }
    return failed == 0
        ? "The config is valid, and no server failed."
        : "The config is valid, but %d of %d servers failed. The log above says more."
            .formatted(failed, servers);
  }

  private static String describe(Vertx vertx, Servers servers, ServerConfig server, Limits limits) {
    if (!server.inputs().isEmpty()) {
      return "not started, as it needs a person's input. To check it, set "
          + server.inputVariables()
          + ".";
    }
    Context context = vertx.getOrCreateContext();
    Promise<List<String>> names = Promise.promise();
    context.runOnContext(
        v -> {
          Session session =
              new Session(
                  context,
                  servers.server(server, Map.of(), Caller.OPERATOR),
                  limits,
                  Handshake.with(Handshake.GATEWAY),
                  new Silent());
          Failure late =
              new Failure(
                  Failure.TIMEOUT,
                  "It has not listed its tools within " + PATIENCE_SECONDS + " s.");
          vertx.setTimer(TimeUnit.SECONDS.toMillis(PATIENCE_SECONDS), id -> session.end(late));
          session.toolNames().andThen(done -> session.end(Servers.stopping())).onComplete(names);
        });
    List<String> tools = names.future().await();
    return tools.isEmpty()
        ? "no tools"
        : tools.stream().map(ServerLog::plain).collect(Collectors.joining(", "));
  }

  private static final class Silent implements Session.Client {
    @Override
    public void onMessage(Message message) {}

    @Override
    public void onDrain() {}

    @Override
    public void onEnd(Failure reason) {}
  }
}
