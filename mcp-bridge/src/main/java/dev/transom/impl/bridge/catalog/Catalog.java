package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.catalog.ResourceRouter.Location;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.DeferredCallHandle;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Merges the servers' lists, and takes each request to the server that its name or URI belongs to.
 * A request goes on in the revision that it came in.
 */
final class Catalog implements CallHandler {
  /** What the catalog may have, whichever servers are there now. */
  private static final JsonSlice CAPABILITIES =
      JsonSlice.of(
          """
          {"tools":{"listChanged":true},"prompts":{"listChanged":true},\
          "resources":{"listChanged":true,"subscribe":true},"completions":{},"logging":{}}\
          """);

  final ResourceRouter resources;
  private final Context context;
  private final ServerDirectory directory;
  private final ServerRoutes routes;
  private final ListCache listCache;
  private final AppViewRouter viewRouter;

  /** {@code kept} counts what the catalog remembers of its calls. */
  Catalog(
      Context context,
      ServerDirectory directory,
      ServerRoutes routes,
      ListCache listCache,
      MemoryReservation kept) {
    this.context = context;
    this.directory = directory;
    this.routes = routes;
    this.listCache = listCache;
    this.resources = new ResourceRouter(directory, listCache, kept);
    this.viewRouter = new AppViewRouter(directory, listCache, routes);
  }

  static ShallowObject capabilities() {
    return ShallowObject.of(CAPABILITIES);
  }

  @Override
  public CallHandle call(Call call) {
    RpcMessage request = call.request();
    ListType listed = ListType.listedBy(request);
    if (listed != null && paramsOf(request).has("cursor")) {
      String why = "The merged list has one page. Leave out the cursor.";
      return call.refuse(RpcException.invalidParams(why));
    } else if (listed != null) {
      return list(call, listed);
    }
    return switch (request.method()) {
      case RpcMessage.CALL_TOOL -> callByName(call, ListType.TOOLS);
      case RpcMessage.GET_PROMPT -> callByName(call, ListType.PROMPTS);
      case RpcMessage.READ_RESOURCE ->
          forward(
              call,
              resources.find(request.uri(), request),
              uri -> withParam(request, "uri", uri),
              Catalog::withAliases);
      case "completion/complete" -> complete(call);
      default ->
          call.refuse(
              RpcException.methodNotFound(
                  "The merged catalog has only tools, prompts, resources and completions. For"
                      + " anything else, use /mcp/{server}."));
    };
  }

  /** The catalog has no tasks, so a call that asks to be one runs as it is. */
  private static ShallowObject paramsOf(RpcMessage request) {
    return ShallowObject.of(request.params()).remove("task");
  }

  /**
   * Sets a param that routing reads. It is spliced in if it can be, as reading the arguments again
   * would add 10% to a call with 1 MB of code.
   */
  private static RpcMessage withParam(RpcMessage request, String name, String value) {
    JsonSlice given = request.param(name);
    return given != null && request.param("task") == null
        ? request.with(given, JsonSlice.quote(value))
        : request.withParams(paramsOf(request).put(name, value));
  }

  private CallHandle list(Call call, ListType type) {
    RpcMessage request = call.request();
    ServerRoutes ofCall = routes.ofLatestCall();
    // A call that waits for its turn keeps no list, as the cache may have to drop that.
    return after(
        call,
        listCache.current(type, request).compose(lists -> ListPacer.turn(context, lists)),
        turn ->
            listCache.has(type, request)
                ? call.answer(merge(type, request, ofCall))
                : call.refuse(MemoryReservation.limitExceeded()));
  }

  private JsonSlice merge(ListType type, RpcMessage request, ServerRoutes ofCall) {
    ResourceRouter.Owners owners = resources.owners(request);
    boolean showsViews = listCache.showsViews(request);
    Map<String, JsonSlice> merged = new LinkedHashMap<>();
    for (ServerList list : listCache.last(type, request).parts()) {
      Predicate<String> offered =
          type == ListType.TOOLS ? ofCall.offeredTools(list.server) : any -> true;
      list.items.forEach(
          (key, item) -> {
            if (!offered.test(item.id())
                || (item.onlyForViews() && !showsViews && isShared(list.server))) {
              return;
            }
            String name = type.isNamed() ? key : owners.name(list.server, key);
            JsonSlice json = item.json();
            merged.putIfAbsent(
                name, name.equals(key) ? json : json.with(type.idKey, JsonSlice.quote(name)));
          });
    }
    return ShallowObject.none().put(type.key, List.copyOf(merged.values())).build();
  }

  /**
   * Tells whether a server was initialized by the gateway, which offers it views for any client.
   */
  private boolean isShared(String name) {
    ServerDirectory.Server server = directory.find(name);
    return server == null || server.isShared();
  }

  private CallHandle callByName(Call call, ListType type) {
    RpcMessage request = call.request();
    return forward(
        call,
        find(type, requireNonNullElse(request.param("name"), JsonSlice.NULL).string(), request),
        name -> withParam(request, "name", name),
        (item, response) -> resources.withLinks(item.server(), request, response));
  }

  private CallHandle complete(Call call) {
    ShallowObject params = paramsOf(call.request());
    ShallowObject ref = params.object("ref");
    String uri = ref.string("uri");
    return forward(
        call,
        uri != null
            ? resources.find(uri, call.request())
            : find(ListType.PROMPTS, ref.string("name"), call.request()),
        name ->
            call.request()
                .withParams(params.put("ref", ref.put(uri != null ? "uri" : "name", name))),
        (location, response) -> response);
  }

  /** Finds a tool or a prompt. The location has its own name in place of a URI. */
  private Future<Location> find(ListType type, @Nullable String given, RpcMessage cause) {
    String name = requireNonNullElse(given, "");
    String server = directory.ownerOf(name);
    if (server == null && type == ListType.TOOLS) {
      return viewRouter
          .serverOf(name, cause)
          .map(found -> new Location(found.orElseThrow(() -> unknown(type, name)), name, ""));
    } else if (server == null) {
      return Future.failedFuture(unknown(type, name));
    }
    Location plain = new Location(server, QualifiedNames.itemOf(name), "");
    if (!QualifiedNames.mayBeRewritten(name)) {
      return Future.succeededFuture(plain);
    }
    ServerList none = ServerList.missing(server, type);
    ServerList last = requireNonNullElse(listCache.last(type, cause).of(server), none);
    Future<ServerList> list =
        last.idOf(name) != null
            ? Future.succeededFuture(last)
            : listCache.fetch(server, type, cause).map(none::update);
    return list.map(
        all -> new Location(server, requireNonNullElse(all.idOf(name), plain.uri()), ""));
  }

  private RpcException unknown(ListType type, String name) {
    String hint =
        requireNonNullElse(
            directory.describeMissing(), "A page's are there only while it is open.");
    return RpcException.invalidParams(
        "No server has \"%s\". Names are {server}__{name}, as in %s. %s"
            .formatted(LogText.sanitize(name), type.method, hint));
  }

  private static RpcMessage withAliases(Location location, RpcMessage response) {
    ShallowObject result = ShallowObject.of(location.alias().isEmpty() ? null : response.result());
    List<JsonSlice> contents =
        result.elements("contents").stream()
            .map(content -> location.aliased(ShallowObject.of(content)).build())
            .toList();
    return result.has("contents")
        ? response.withResult(result.put("contents", contents))
        : response;
  }

  /** Sends a call to its item's server, as a request that names the item as that server does. */
  private CallHandle forward(
      Call call,
      Future<Location> found,
      Function<String, RpcMessage> request,
      BiFunction<Location, RpcMessage, RpcMessage> onResponse) {
    Consumer<RpcMessage> sink =
        message ->
            call.sink()
                .accept(message.isResponse() ? onResponse.apply(found.result(), message) : message);
    ServerRoutes ofCall = routes.ofLatestCall();
    return after(
        call,
        found,
        location ->
            ofCall.to(location.server()).call(call.with(request.apply(location.uri()), sink)));
  }

  static <T> CallHandle after(Call call, Future<T> found, Function<T, CallHandle> then) {
    return new DeferredCallHandle(
        found,
        () ->
            found.succeeded()
                ? then.apply(found.result())
                : call.refuse(RpcException.of(found.cause())));
  }
}
