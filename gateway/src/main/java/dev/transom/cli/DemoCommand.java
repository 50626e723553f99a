package dev.transom.cli;

import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.demo.DemoServer;
import dev.transom.impl.demo.DemoSite;
import dev.transom.impl.server.Gateway;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Vertx;
import java.util.Map;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
    name = "demo",
    description =
        "Run a built-in server, a page that calls it, and a frame that the page publishes.",
    footer = {"", "It needs no config. Open the URL that it prints, and stop it with Ctrl+C."})
final class DemoCommand implements Callable<Integer> {
  @Mixin private PortOption port = new PortOption();

  @Override
  public Integer call() throws InterruptedException {
    Vertx vertx = ProcessLifecycle.newVertx();
    DemoSite site = new DemoSite(vertx, port.value());
    GatewayConfig config =
        GatewayConfig.EMPTY
            .withOrigins(site.origins(), site.origins())
            .withServer(
                DemoServer.NAME, new UpstreamSpec.BuiltIn(DemoServer.create(Limits.DEFAULTS)));
    Gateway gateway = Gateway.start(vertx, config, "127.0.0.1", port.value(), Map.of());
    site.setGatewayUrl(gateway.url());
    ProcessLifecycle.serve(
        gateway,
        "Transom is listening on %1$s%nOpen the demo at %2$s/%nOpen the console at %1$s/"
            .formatted(gateway.url(), site.origin()));
    return ProcessLifecycle.waitForSignal();
  }
}
