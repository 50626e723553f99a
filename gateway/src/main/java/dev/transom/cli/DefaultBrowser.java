package dev.transom.cli;

import dev.transom.impl.config.UpstreamSpec;
import java.io.IOException;
import java.lang.ProcessBuilder.Redirect;
import java.util.List;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Opens a web page for the person at the terminal. AWT could too, but the runtime lacks it. */
final class DefaultBrowser {
  private static final Logger LOG = LoggerFactory.getLogger(DefaultBrowser.class);

  private DefaultBrowser() {}

  /** Does nothing if there is no terminal or no desktop. */
  static void open(String url) {
    List<String> command = command(url, System.getProperty("os.name"), System.getenv());
    if (Terminal.find() == null || command.isEmpty()) {
      return;
    }
    try {
      new ProcessBuilder(command)
          .redirectErrorStream(true)
          .redirectOutput(Redirect.DISCARD)
          .start();
    } catch (IOException e) {
      LOG.debug("The browser cannot be opened: {}", e.getMessage());
    }
  }

  /** Returns the command, or none. These programs would also open a file or run one. */
  static List<String> command(String url, String system, Map<String, String> environment) {
    if (UpstreamSpec.Remote.parseUrl(url) == null) {
      return List.of();
    } else if (system.startsWith("Windows")) {
      return List.of("rundll32", "url.dll,FileProtocolHandler", url);
    } else if (system.startsWith("Mac")) {
      return List.of("open", url);
    }
    return environment.containsKey("DISPLAY") || environment.containsKey("WAYLAND_DISPLAY")
        ? List.of("xdg-open", url)
        : List.of();
  }
}
