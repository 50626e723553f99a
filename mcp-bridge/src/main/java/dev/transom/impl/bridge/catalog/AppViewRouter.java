package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import java.util.List;
import java.util.Optional;

/**
 * Routes the tool calls of MCP Apps' views. A view knows nothing of the catalog: it calls its
 * server's tools by their own names, and a host relays these with no word of the view that they
 * come from.
 */
final class AppViewRouter {
  private static final String URI_KEY = "resourceUri";

  /** The extension's earlier place for the URI, which its SDK still fills. */
  private static final String FLAT_URI_KEY = "ui/resourceUri";

  /** The key of a tool's own name, for a host that must find it by the name that a view gives. */
  private static final String ORIGINAL_NAME_KEY = "transom/name";

  private final ServerDirectory directory;
  private final ListCache listCache;
  private final ServerRoutes routes;

  AppViewRouter(ServerDirectory directory, ListCache listCache, ServerRoutes routes) {
    this.routes = routes;
    this.directory = directory;
    this.listCache = listCache;
  }

  static boolean hasView(JsonSlice tool) {
    ShallowObject meta = ShallowObject.of(tool.member("_meta"));
    return QualifiedNames.isView(meta.object("ui").string(URI_KEY))
        || QualifiedNames.isView(meta.string(FLAT_URI_KEY));
  }

  /** Returns a tool of a server that has views, with what tells a host where it belongs. */
  static JsonSlice withViewMeta(String server, String originalName, String name, JsonSlice tool) {
    boolean rewritten = !QualifiedNames.itemOf(name).equals(originalName);
    if (!rewritten && !hasView(tool)) {
      return tool;
    }
    ShallowObject meta = aliased(server, ShallowObject.of(tool.member("_meta")), FLAT_URI_KEY);
    if (meta.object("ui").has(URI_KEY)) {
      meta.put("ui", aliased(server, meta.object("ui"), URI_KEY));
    }
    return ShallowObject.of(tool)
        .put("_meta", rewritten ? meta.put(ORIGINAL_NAME_KEY, originalName) : meta)
        .build();
  }

  private static ShallowObject aliased(String server, ShallowObject object, String key) {
    String uri = object.string(key);
    return QualifiedNames.isView(uri)
        ? object.put(key, QualifiedNames.viewAlias(server) + uri)
        : object;
  }

  /**
   * Finds the server whose view would call a tool by this name. One that has failed or left still
   * counts, as its view may be on the screen, and must not get another server's tool.
   */
  Future<Optional<String>> serverOf(String tool, RpcMessage cause) {
    boolean known =
        !listCache.areViewsOutdated(cause)
            && listCache.views(cause).serversListing(tool).count() == 1;
    Future<?> listed =
        known
            ? Future.succeededFuture()
            : listCache.current(ListType.TOOLS, cause, last -> !last.keys.isEmpty());
    return listed.map(done -> soleServerOf(tool, listCache.views(cause)));
  }

  private Optional<String> soleServerOf(String tool, MergedList views) {
    List<String> servers = views.serversListing(tool).toList();
    if (servers.size() > 1) {
      // A tool that the caller may not see still counts, or its view would get another server's.
      List<String> names =
          servers.stream()
              .filter(one -> routes.offeredTools(one).test(tool))
              .map(one -> QualifiedNames.join(one, tool))
              .toList();
      if (names.isEmpty()) {
        return Optional.empty();
      }
      throw RpcException.invalidParams(
          "Several servers with views have a tool \"%s\". Call %s, or connect to /mcp/{server}."
              .formatted(LogText.sanitize(tool), String.join(" or ", names)));
    }
    return servers.stream()
        .filter(server -> directory.find(server) != null)
        .filter(server -> !requireNonNull(views.of(server)).hiddenFromViews.contains(tool))
        .findFirst();
  }
}
