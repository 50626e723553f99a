package dev.transom.cli;

import dev.transom.impl.auth.OriginAllowlist;
import dev.transom.impl.config.ConfigException;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.InputTemplate;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.server.Gateway;
import dev.transom.impl.transport.stdio.LocaleWorkaround;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "serve",
    description = "Run the gateway. It applies changes of its config while it runs.",
    sortOptions = false,
    customSynopsis = "transom serve [OPTIONS] [-- COMMAND [ARG...]]",
    footer = {
      "",
      "Let a page call the servers of a config:",
      "  transom serve --origin http://localhost:3000 --config mcp.json",
      "Serve one command, at http://127.0.0.1:7420/mcp/default:",
      "  transom serve -- npx -y @modelcontextprotocol/server-everything",
      "Let a page publish tools for MCP clients:",
      "  transom serve --publisher http://localhost:3000"
    })
final class ServeCommand implements Callable<Integer> {
  @Mixin private ConfigOption configOption = new ConfigOption();
  @Mixin private PortOption port = new PortOption();

  @Option(
      names = "--host",
      paramLabel = "ADDRESS",
      description =
          "The address to listen on. Default: 127.0.0.1. Beyond loopback, the config must have"
              + " tokens or an issuer.")
  private String host = "127.0.0.1";

  @Option(
      names = "--origin",
      paramLabel = "ORIGIN",
      description = "A page that may call servers. Repeatable.%nExample: http://localhost:3000")
  private List<String> origins = new ArrayList<>();

  @Option(
      names = "--publisher",
      paramLabel = "ORIGIN",
      description = "A page that may publish tools. Repeatable.")
  private List<String> publishers = new ArrayList<>();

  @Parameters(
      paramLabel = "COMMAND",
      description = "A command and its arguments, to serve as the server \"default\".")
  private List<String> command = new ArrayList<>();

  @Override
  public Integer call() throws InterruptedException {
    if (!command.isEmpty() && command.get(0).matches("(?i).*\\.jsonc?")) {
      throw new ConfigException("A config is no command. Put --config before its name.");
    }
    Map<String, String> environment = LocaleWorkaround.environment();
    Path configFile = configOption.file();
    ConfigReloader reloader =
        configFile == null ? null : new ConfigReloader(configFile, () -> read(environment));
    GatewayConfig config = read(environment);
    Gateway gateway =
        Gateway.start(ProcessLifecycle.newVertx(), config, host, port.value(), environment);
    ProcessLifecycle.serve(
        gateway,
        String.join(
            System.lineSeparator(),
            "Transom is listening on " + gateway.url(),
            "  Console: " + gateway.url() + "/",
            list(
                "Servers",
                config.servers().stream().map(ServerConfig::name).toList(),
                "Name some with --config FILE or -- COMMAND."),
            list("Origins", config.origins().patterns(), "Let a page in with --origin."),
            list(
                "Publishers",
                config.publishers().patterns(),
                "Let a page publish with --publisher.")));
    if (reloader != null) {
      reloader.run(gateway);
    }
    return ProcessLifecycle.waitForSignal();
  }

  boolean hasCommandIn(List<String> words) {
    return !command.isEmpty() && words.contains(command.get(0));
  }

  private GatewayConfig read(Map<String, String> environment) {
    GatewayConfig config =
        configOption
            .read(environment)
            .withOrigins(normalize("--origin", origins), normalize("--publisher", publishers));
    if (command.isEmpty()) {
      return config;
    }
    List<InputTemplate> arguments = command.stream().skip(1).map(InputTemplate::of).toList();
    return config.withServer(
        "default", new UpstreamSpec.Stdio(command.get(0), arguments, Map.of(), "."));
  }

  private static List<String> normalize(String option, List<String> values) {
    try {
      return values.stream().map(OriginAllowlist::normalize).toList();
    } catch (IllegalArgumentException e) {
      throw new ConfigException(option + ": " + e.getMessage());
    }
  }

  private static String list(String title, List<String> items, String hint) {
    return "  " + title + ": " + (items.isEmpty() ? "none. " + hint : String.join(", ", items));
  }
}
