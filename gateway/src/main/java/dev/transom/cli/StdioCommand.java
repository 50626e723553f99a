package dev.transom.cli;

import dev.transom.impl.config.ConfigException;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.http.client.RemoteEndpoint;
import io.vertx.core.Context;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.OutputStream;
import java.net.URI;
import java.util.Map;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
    name = "stdio",
    description =
        "Let a client that only starts processes reach a gateway's MCP endpoint. A token goes in"
            + " TRANSOM_TOKEN.",
    footer = {
      "",
      "Start `transom serve` first, and put this in the client's config:",
      "  { \"command\": \"java\", \"args\": [\"-jar\", \"/path/to/transom.jar\", \"stdio\"] }"
    })
final class StdioCommand implements Callable<Integer> {
  @Parameters(
      paramLabel = "URL",
      arity = "0..1",
      description =
          "The endpoint, such as http://127.0.0.1:7420/mcp/pi. Default: ${DEFAULT-VALUE}, which has"
              + " all servers.")
  private String url = "http://127.0.0.1:7420/mcp";

  @Override
  public Integer call() throws InterruptedException {
    URI parsed = UpstreamSpec.Remote.parseUrl(url.strip().replace(" ", "%20"));
    if (parsed == null) {
      throw new ConfigException(
          "Give the URL of a server of the gateway, such as http://127.0.0.1:7420/mcp/pi.");
    }
    RemoteEndpoint endpoint = new RemoteEndpoint(parsed, authorization());
    // Whatever else prints in this process must not reach the client.
    OutputStream out = new FileOutputStream(FileDescriptor.out);
    System.setOut(System.err);
    Context context = ProcessLifecycle.newVertx().getOrCreateContext();
    StdioBridge bridge = new StdioBridge(context, endpoint, System.in, out);
    ProcessLifecycle.onExit(bridge::stop);
    bridge.run();
    return 0;
  }

  /** Reads TRANSOM_TOKEN. It is no option, since other users can read a process's arguments. */
  private static Map<String, String> authorization() {
    String token = System.getenv().getOrDefault("TRANSOM_TOKEN", "").strip();
    if (!token.matches("[!-~]*")) {
      throw new ConfigException(
          "TRANSOM_TOKEN must be the token alone, with no space and no \"Bearer\".");
    }
    return token.isEmpty() ? Map.of() : Map.of("Authorization", "Bearer " + token);
  }
}
