package dev.transom.bridge.catalog;

import dev.transom.bridge.revision.Revision;
import dev.transom.bridge.session.ToolFilter;
import dev.transom.transports.json.Fields;
import dev.transom.transports.json.Members;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Which server has which resource.
 *
 * <p>URIs stay as they are, since results and other resources refer to them. Where two servers list
 * the same one, the earlier keeps it, and the later's is listed behind an {@link Names#alias}. A
 * URI is never tried on a server that has not shown, by a list or a result, that it may be its own.
 */
final class Resources {
  private static final int MOST_REMEMBERED = 4096;
  private static final int LONGEST_REMEMBERED = 2048;
  private static final Fields BLOCK = Fields.of("uri", "resource.uri");

  private final Directory directory;
  private final Listings listings;
  private final Map<String, String> mentioned = new LinkedHashMap<>(16, 0.75f, true);

  /**
   * A resource as its server knows it.
   *
   * @param alias what the caller puts before the URI, which may be nothing
   */
  record Place(String server, String uri, String alias) {
    /** Returns an object with a {@code uri} of this server as the caller knows it. */
    Members aliased(Members object) {
      String own = object.string("uri");
      return own == null ? object : object.put("uri", alias + own);
    }

    Message aliased(Message update) {
      return alias.isEmpty() ? update : update.withParams(aliased(Members.of(update.params())));
    }
  }

  Resources(Directory directory, Listings listings) {
    this.directory = directory;
    this.listings = listings;
  }

  /** Notes the resources that a tool's or a prompt's result links to. */
  void note(String server, Message response) {
    Members result = Members.of(response.result());
    Stream.concat(
            result.elements("content").stream(),
            result.elements("messages").stream()
                .flatMap(message -> Stream.ofNullable(message.member("content"))))
        .map(BLOCK::scan)
        .flatMap(
            block ->
                Stream.ofNullable(
                    block.has("uri") ? block.string("uri") : block.string("resource.uri")))
        .forEach(uri -> note(server, uri));
  }

  private void note(String server, String uri) {
    if (uri.length() <= LONGEST_REMEMBERED) {
      mentioned.put(uri, server);
    }
    if (mentioned.size() > MOST_REMEMBERED) {
      mentioned.remove(mentioned.keySet().iterator().next());
    }
  }

  /** Takes a URI or a template. Fails if no server is known to have it. */
  Future<Place> find(String uri, Message cause) {
    List<String> servers = directory.names();
    Place known = search(uri, servers, cause);
    if (known != null) {
      return Future.succeededFuture(known);
    }
    return Future.all(
            servers.stream()
                .flatMap(
                    server ->
                        Stream.of(Kind.RESOURCES, Kind.TEMPLATES)
                            .map(kind -> listings.current(server, kind, cause)))
                .toList())
        .map(
            listed -> {
              Place place = search(uri, servers, cause);
              if (place != null) {
                return place;
              }
              String scheme = uri.substring(0, uri.indexOf(':') + 1);
              List<String> alike =
                  servers.stream()
                      .filter(
                          server ->
                              servers.size() == 1
                                  || Stream.of(Kind.RESOURCES, Kind.TEMPLATES)
                                      .anyMatch(
                                          kind ->
                                              lists(
                                                  server,
                                                  kind,
                                                  cause,
                                                  own ->
                                                      !scheme.isEmpty() && own.startsWith(scheme))))
                      .toList();
              if (alike.size() != 1) {
                throw Revision.noSuchResource(
                    uri,
                    "No server is known to have this resource. See resources/list, or put "
                        + Names.alias("SERVER")
                        + " before the URI.");
              }
              return new Place(alike.get(0), uri, "");
            });
  }

  private @Nullable Place search(String uri, List<String> servers, Message cause) {
    for (String server : servers) {
      String alias = Names.alias(server);
      if (uri.startsWith(alias)) {
        return new Place(server, uri.substring(alias.length()), alias);
      }
    }
    return Stream.<Predicate<String>>of(
            server ->
                lists(server, Kind.RESOURCES, cause, uri::equals)
                    || lists(server, Kind.TEMPLATES, cause, uri::equals),
            server -> lists(server, Kind.TEMPLATES, cause, template -> matches(template, uri)),
            server -> server.equals(mentioned.get(uri)))
        .flatMap(has -> servers.stream().filter(has))
        .findFirst()
        .map(server -> new Place(server, uri, ""))
        .orElse(null);
  }

  private boolean lists(String server, Kind kind, Message cause, Predicate<String> wanted) {
    return listings.last(server, kind, cause).stream()
        .flatMap(item -> Stream.ofNullable(item.stringMember(kind.identity)))
        .anyMatch(wanted);
  }

  /** An expression stands for any text. A template that begins with one claims nothing. */
  private static boolean matches(String template, String uri) {
    return !template.startsWith("{") && ToolFilter.matches(template.split("\\{[^{}]*}", -1), uri);
  }
}
