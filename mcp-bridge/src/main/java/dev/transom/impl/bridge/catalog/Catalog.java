package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.DeferredCallHandle;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Merges the servers' lists, and takes each request to the server that its name or URI belongs to.
 * It serves both eras: a request goes on in the form that it came in.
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
  private final ServerDirectory directory;
  private final Function<String, CallHandler> servers;
  private final ListCache listings;
  private final AppViewRouter views;

  private record Item(String server, String name) {}

  /** {@code servers} may throw. {@code onChange} takes one of {@link RpcMessage#LISTS}. */
  Catalog(
      Context context,
      Limits limits,
      ServerDirectory directory,
      Function<String, CallHandler> servers,
      Consumer<String> onChange) {
    this.directory = directory;
    this.servers = servers;
    this.listings = new ListCache(context, limits, servers, onChange);
    this.resources = new ResourceRouter(directory, listings);
    this.views = new AppViewRouter(directory, listings);
  }

  static ShallowObject capabilities() {
    return ShallowObject.of(CAPABILITIES);
  }

  @Override
  public CallHandle call(Call inquiry) {
    RpcMessage request = inquiry.request();
    // The catalog has no tasks, so a call that asks to be one runs as it is.
    ShallowObject params = ShallowObject.of(request.params()).remove("task");
    ListType listed = ListType.listedBy(request);
    if (listed != null) {
      return params.has("cursor")
          ? inquiry.refuse(
              new RpcException(
                  RpcException.INVALID_PARAMS,
                  "The merged list has one page. Leave out the cursor."))
          : after(
              inquiry,
              list(listed, request),
              result -> {
                inquiry.sink().accept(RpcMessage.result(request.id(), result));
                return CallHandle.DONE;
              });
    }
    return switch (request.method()) {
      case RpcMessage.CALL_TOOL -> callByName(inquiry, ListType.TOOLS, params);
      case RpcMessage.GET_PROMPT -> callByName(inquiry, ListType.PROMPTS, params);
      case RpcMessage.READ_RESOURCE ->
          after(
              inquiry,
              resources.find(request.uri(), request),
              place ->
                  forward(
                      inquiry,
                      place.server(),
                      params.put("uri", place.uri()),
                      response -> withAliases(place, response)));
      case "completion/complete" -> complete(inquiry, params);
      default ->
          inquiry.refuse(
              new RpcException(
                  RpcException.METHOD_NOT_FOUND,
                  "The merged catalog has only tools, prompts, resources and completions. For"
                      + " anything else, use /mcp/{server}."));
    };
  }

  private Future<JsonSlice> list(ListType kind, RpcMessage request) {
    List<String> names = directory.names();
    List<Future<List<JsonSlice>>> lists =
        names.stream().map(server -> listings.current(server, kind, request)).toList();
    return Future.all(lists)
        .map(
            all -> {
              ResourceRouter.Owners owners = resources.owners(request);
              Map<String, JsonSlice> merged = new LinkedHashMap<>();
              for (int i = 0; i < names.size(); i++) {
                add(kind, names.get(i), lists.get(i).result(), owners, merged);
              }
              return ShallowObject.none().put(kind.key, List.copyOf(merged.values())).build();
            });
  }

  private static void add(
      ListType kind,
      String server,
      List<JsonSlice> items,
      ResourceRouter.Owners owners,
      Map<String, JsonSlice> merged) {
    boolean hasViews = kind == ListType.TOOLS && items.stream().anyMatch(AppViewRouter::hasView);
    for (JsonSlice listed : items) {
      String own = requireNonNull(listed.stringMember(kind.identity));
      JsonSlice item = hasViews ? AppViewRouter.located(server, own, listed) : listed;
      String name =
          kind == ListType.TOOLS || kind == ListType.PROMPTS
              ? QualifiedNames.join(server, own)
              : owners.name(server, own);
      merged.putIfAbsent(
          name, name.equals(own) ? item : item.with(kind.identity, JsonSlice.quote(name)));
    }
  }

  private CallHandle callByName(Call inquiry, ListType kind, ShallowObject params) {
    return after(
        inquiry,
        find(kind, params.string("name"), inquiry.request()),
        item ->
            forward(
                inquiry,
                item.server,
                params.put("name", item.name),
                response -> resources.withLinks(item.server, inquiry.request(), response)));
  }

  private CallHandle complete(Call inquiry, ShallowObject params) {
    ShallowObject ref = params.object("ref");
    String uri = ref.string("uri");
    return uri != null
        ? after(
            inquiry,
            resources.find(uri, inquiry.request()),
            place ->
                forward(
                    inquiry,
                    place.server(),
                    params.put("ref", ref.put("uri", place.uri())),
                    UnaryOperator.identity()))
        : after(
            inquiry,
            find(ListType.PROMPTS, ref.string("name"), inquiry.request()),
            item ->
                forward(
                    inquiry,
                    item.server,
                    params.put("ref", ref.put("name", item.name)),
                    UnaryOperator.identity()));
  }

  private Future<Item> find(ListType kind, @Nullable String given, RpcMessage cause) {
    String name = requireNonNullElse(given, "");
    String server = directory.ownerOf(name);
    if (server == null) {
      return kind == ListType.TOOLS
          ? views
              .serverOf(name, cause)
              .map(found -> new Item(found.orElseThrow(() -> unknown(kind, name)), name))
          : Future.failedFuture(unknown(kind, name));
    }
    Item plain = new Item(server, QualifiedNames.itemOf(name));
    if (!QualifiedNames.mayBeRewritten(name)) {
      return Future.succeededFuture(plain);
    }
    Function<List<JsonSlice>, Optional<Item>> search =
        items ->
            items.stream()
                .flatMap(item -> Stream.ofNullable(item.stringMember("name")))
                .filter(own -> QualifiedNames.join(server, own).equals(name))
                .findFirst()
                .map(own -> new Item(server, own));
    return search
        .apply(listings.last(server, kind, cause))
        .map(Future::succeededFuture)
        .orElseGet(
            () ->
                listings
                    .fetch(server, kind, cause)
                    .map(items -> search.apply(items).orElse(plain)));
  }

  private static RpcException unknown(ListType kind, String name) {
    return new RpcException(
        RpcException.INVALID_PARAMS,
        "No server has \"%s\". Names are {server}__{name}, as in %s. A page's are there only while it is open."
            .formatted(LogText.sanitize(name), kind.method));
  }

  private static RpcMessage withAliases(ResourceRouter.Location place, RpcMessage response) {
    ShallowObject result = ShallowObject.of(place.alias().isEmpty() ? null : response.result());
    return result.has("contents")
        ? response.withResult(
            result.put(
                "contents",
                result.elements("contents").stream()
                    .map(content -> place.aliased(ShallowObject.of(content)).build())
                    .toList()))
        : response;
  }

  private CallHandle forward(
      Call inquiry, String server, ShallowObject params, UnaryOperator<RpcMessage> onResponse) {
    CallHandler callee;
    try {
      callee = servers.apply(server);
    } catch (RpcException gone) {
      return inquiry.refuse(gone);
    }
    return callee.call(
        inquiry.with(
            inquiry.request().withParams(params),
            message ->
                inquiry.sink().accept(message.isResponse() ? onResponse.apply(message) : message)));
  }

  static <T> CallHandle after(Call inquiry, Future<T> found, Function<T, CallHandle> then) {
    return new DeferredCallHandle(
        found,
        () ->
            found.succeeded()
                ? then.apply(found.result())
                : inquiry.refuse(RpcException.of(found.cause())));
  }
}
