package dev.transom.bridge.catalog;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.session.Callee;
import dev.transom.bridge.session.Later;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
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
final class Catalog implements Callee {
  /** What the catalog may have, whichever servers are there now. */
  private static final JsonText CAPABILITIES =
      JsonText.of(
          """
          {"tools":{"listChanged":true},"prompts":{"listChanged":true},\
          "resources":{"listChanged":true,"subscribe":true},"completions":{},"logging":{}}\
          """);

  final Resources resources;
  private final Directory directory;
  private final Function<String, Callee> servers;
  private final Listings listings;
  private final Views views;

  private record Item(String server, String name) {}

  /** {@code servers} may throw. {@code onChange} takes one of {@link Message#LISTS}. */
  Catalog(
      Context context,
      Limits limits,
      Directory directory,
      Function<String, Callee> servers,
      Consumer<String> onChange) {
    this.directory = directory;
    this.servers = servers;
    this.listings = new Listings(context, limits, servers, onChange);
    this.resources = new Resources(directory, listings);
    this.views = new Views(directory, listings);
  }

  static Members capabilities() {
    return Members.of(CAPABILITIES);
  }

  @Override
  public Handle call(Inquiry inquiry) {
    Message request = inquiry.request();
    // The catalog has no tasks, so a call that asks to be one runs as it is.
    Members params = Members.of(request.params()).remove("task");
    Kind listed = Kind.listedBy(request);
    if (listed != null) {
      return params.has("cursor")
          ? inquiry.refuse(
              new Failure(
                  Failure.INVALID_PARAMS, "The merged list has one page. Leave out the cursor."))
          : after(
              inquiry,
              list(listed, request),
              result -> {
                inquiry.out().accept(Message.result(request.id(), result));
                return Handle.OVER;
              });
    }
    return switch (request.method()) {
      case Message.CALL_TOOL -> callByName(inquiry, Kind.TOOLS, params);
      case Message.GET_PROMPT -> callByName(inquiry, Kind.PROMPTS, params);
      case Message.READ_RESOURCE ->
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
              new Failure(
                  Failure.METHOD_NOT_FOUND,
                  "The merged catalog has only tools, prompts, resources and completions. For"
                      + " anything else, use /mcp/{server}."));
    };
  }

  private Future<JsonText> list(Kind kind, Message request) {
    List<String> names = directory.names();
    List<Future<List<JsonText>>> lists =
        names.stream().map(server -> listings.current(server, kind, request)).toList();
    return Future.all(lists)
        .map(
            all -> {
              Resources.Owners owners = resources.owners(request);
              Map<String, JsonText> merged = new LinkedHashMap<>();
              for (int i = 0; i < names.size(); i++) {
                add(kind, names.get(i), lists.get(i).result(), owners, merged);
              }
              return Members.none().put(kind.key, List.copyOf(merged.values())).build();
            });
  }

  private static void add(
      Kind kind,
      String server,
      List<JsonText> items,
      Resources.Owners owners,
      Map<String, JsonText> merged) {
    boolean hasViews = kind == Kind.TOOLS && items.stream().anyMatch(Views::hasView);
    for (JsonText listed : items) {
      String own = requireNonNull(listed.stringMember(kind.identity));
      JsonText item = hasViews ? Views.located(server, own, listed) : listed;
      String name =
          kind == Kind.TOOLS || kind == Kind.PROMPTS
              ? Names.join(server, own)
              : owners.name(server, own);
      merged.putIfAbsent(
          name, name.equals(own) ? item : item.with(kind.identity, JsonText.quote(name)));
    }
  }

  private Handle callByName(Inquiry inquiry, Kind kind, Members params) {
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

  private Handle complete(Inquiry inquiry, Members params) {
    Members ref = params.object("ref");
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
            find(Kind.PROMPTS, ref.string("name"), inquiry.request()),
            item ->
                forward(
                    inquiry,
                    item.server,
                    params.put("ref", ref.put("name", item.name)),
                    UnaryOperator.identity()));
  }

  private Future<Item> find(Kind kind, @Nullable String given, Message cause) {
    String name = requireNonNullElse(given, "");
    String server = directory.ownerOf(name);
    if (server == null) {
      return kind == Kind.TOOLS
          ? views
              .serverOf(name, cause)
              .map(found -> new Item(found.orElseThrow(() -> unknown(kind, name)), name))
          : Future.failedFuture(unknown(kind, name));
    }
    Item plain = new Item(server, Names.itemOf(name));
    if (!Names.mayBeRewritten(name)) {
      return Future.succeededFuture(plain);
    }
    Function<List<JsonText>, Optional<Item>> search =
        items ->
            items.stream()
                .flatMap(item -> Stream.ofNullable(item.stringMember("name")))
                .filter(own -> Names.join(server, own).equals(name))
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

  private static Failure unknown(Kind kind, String name) {
    return new Failure(
        Failure.INVALID_PARAMS,
        "No server has \"%s\". Names are {server}__{name}, as in %s. A page's are there only while it is open."
            .formatted(ServerLog.plain(name), kind.method));
  }

  private static Message withAliases(Resources.Place place, Message response) {
    Members result = Members.of(place.alias().isEmpty() ? null : response.result());
    return result.has("contents")
        ? response.withResult(
            result.put(
                "contents",
                result.elements("contents").stream()
                    .map(content -> place.aliased(Members.of(content)).build())
                    .toList()))
        : response;
  }

  private Handle forward(
      Inquiry inquiry, String server, Members params, UnaryOperator<Message> onResponse) {
    Callee callee;
    try {
      callee = servers.apply(server);
    } catch (Failure gone) {
      return inquiry.refuse(gone);
    }
    return callee.call(
        inquiry.with(
            inquiry.request().withParams(params),
            message ->
                inquiry.out().accept(message.isResponse() ? onResponse.apply(message) : message)));
  }

  static <T> Handle after(Inquiry inquiry, Future<T> found, Function<T, Handle> then) {
    return new Later(
        found,
        () ->
            found.succeeded()
                ? then.apply(found.result())
                : inquiry.refuse(Failure.of(found.cause())));
  }
}
