package dev.transom.impl.upstream;

import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.log.LogText;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Logs, once for each server, the problems of its config that show only while it runs. */
public final class ConfigWarnings {
  private static final Logger LOG = LoggerFactory.getLogger("server");

  final RightsWarnings rights = new RightsWarnings();

  private final Set<ServerConfig> rootsWithheld = ConcurrentHashMap.newKeySet();
  private final Set<ServerConfig> toolsCompared = ConcurrentHashMap.newKeySet();

  void onRootsWithheld(ServerConfig server) {
    if (rootsWithheld.add(server)) {
      LOG.warn(
          "[{}] A client's roots were not passed on, as they could change which folders the server"
              + " opens. To allow that, set \"roots\": true in its entry.",
          server.name());
    }
  }

  /** Takes the server's whole list of tools, and warns of each restriction that matches none. */
  public void onToolsListed(ServerConfig server, List<JsonSlice> tools) {
    // A page that has never been open has no list yet.
    boolean unknown = tools.isEmpty() && server.spec() instanceof UpstreamSpec.Page;
    if (!unknown) {
      rights.onToolsListed(server.name(), tools);
    }
    if (!unknown && toolsCompared.add(server)) {
      List<String> names =
          tools.stream().flatMap(tool -> Stream.ofNullable(tool.stringMember("name"))).toList();
      for (String pattern : server.tools().unmatched(names)) {
        LOG.warn(
            "[{}] Its entry allows or denies \"{}\", but it lists no such tool. Check the name.",
            server.name(),
            LogText.sanitize(pattern));
      }
    }
  }

  void retain(List<ServerConfig> configured) {
    rootsWithheld.retainAll(configured);
    toolsCompared.retainAll(configured);
  }
}
