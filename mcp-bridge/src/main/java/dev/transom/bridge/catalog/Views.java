package dev.transom.bridge.catalog;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;

/**
 * The catalog's part in MCP Apps. A view knows nothing of the catalog: it calls its server's tools
 * by their own names, and a host relays these with no word of the view that they come from.
 */
final class Views {
  private static final String URI = "resourceUri";

  /** The extension's earlier place for the URI, which its SDK still fills. */
  private static final String FLAT_URI = "ui/resourceUri";

  /** For a host that must find a tool by the name that a view gives. */
  private static final String OWN_NAME = "transom/name";

  private final Directory directory;
  private final Listings listings;

  Views(Directory directory, Listings listings) {
    this.directory = directory;
    this.listings = listings;
  }

  static boolean hasView(JsonText tool) {
    Members meta = Members.of(tool.member("_meta"));
    return Names.isView(meta.object("ui").string(URI)) || Names.isView(meta.string(FLAT_URI));
  }

  /** Returns a tool of a server that has views, with what tells a host where it belongs. */
  static JsonText located(String server, String own, JsonText tool) {
    boolean rewritten = !Names.itemOf(Names.join(server, own)).equals(own);
    if (!rewritten && !hasView(tool)) {
      return tool;
    }
    Members meta = aliased(server, Members.of(tool.member("_meta")), FLAT_URI);
    if (meta.object("ui").has(URI)) {
      meta.put("ui", aliased(server, meta.object("ui"), URI));
    }
    return Members.of(tool).put("_meta", rewritten ? meta.put(OWN_NAME, own) : meta).build();
  }

  private static Members aliased(String server, Members object, String key) {
    String uri = object.string(key);
    return Names.isView(uri) ? object.put(key, Names.viewAlias(server) + uri) : object;
  }

  /**
   * Finds the server whose view would call a tool by this name. One that has failed or left still
   * counts, as its view may be on the screen, and must not get another server's tool.
   */
  Future<Optional<String>> serverOf(String tool, Message cause) {
    return Future.all(
            directory.names().stream()
                .filter(server -> listings.mayClaim(server, Kind.TOOLS, cause))
                .map(server -> listings.current(server, Kind.TOOLS, cause))
                .toList())
        .map(
            listed -> {
              List<String> servers = listings.claimants(Kind.TOOLS, tool, cause);
              if (servers.size() > 1) {
                throw ambiguous(tool, servers);
              }
              return servers.stream()
                  .filter(directory.names()::contains)
                  .filter(server -> !isHidden(tool, listings.last(server, Kind.TOOLS, cause)))
                  .findFirst();
            });
  }

  /** The host has not listed this name, so it cannot have checked. */
  private static boolean isHidden(String name, List<JsonText> tools) {
    return tools.stream()
        .filter(tool -> name.equals(tool.stringMember("name")))
        .map(tool -> Members.of(tool.member("_meta")).object("ui"))
        .anyMatch(
            ui ->
                ui.has("visibility")
                    && ui.elements("visibility").stream()
                        .noneMatch(who -> "app".equals(who.string())));
  }

  private static Failure ambiguous(String tool, List<String> servers) {
    return new Failure(
        Failure.INVALID_PARAMS,
        "Several servers with views have a tool \"%s\". Call %s, or connect to /mcp/{server}."
            .formatted(
                ServerLog.plain(tool),
                servers.stream()
                    .map(server -> Names.join(server, tool))
                    .collect(Collectors.joining(" or "))));
  }
}
