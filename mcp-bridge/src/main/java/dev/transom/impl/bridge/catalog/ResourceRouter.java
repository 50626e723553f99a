package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Finds the server that has a resource.
 *
 * <p>URIs stay as they are, since results and other resources refer to them. Where two servers have
 * the same one, the first to show it keeps it, and the other's is put behind a {@link
 * QualifiedNames#alias}. A view always has an alias, so that a host gets a tool's own view whatever
 * was listed first. A URI is never tried on a server that has not shown that it may be its own.
 */
final class ResourceRouter {
  private static final int MAX_LINKS = 4096;
  private static final int MAX_LINK_LENGTH = 2048;

  private final ServerDirectory directory;
  private final ListCache listCache;
  private final Map<String, String> serverByLink = new LinkedHashMap<>(16, 0.75f, true);

  /**
   * A resource as its server knows it.
   *
   * @param alias what the caller puts before the URI, which may be nothing
   */
  record Location(String server, String uri, String alias) {
    /** Returns an object with a {@code uri} of this server as the caller knows it. */
    ShallowObject aliased(ShallowObject object) {
      String originalUri = object.string("uri");
      return originalUri == null ? object : object.put("uri", alias + originalUri);
    }

    RpcMessage aliased(RpcMessage update) {
      return alias.isEmpty()
          ? update
          : update.withParams(aliased(ShallowObject.of(update.params())));
    }
  }

  ResourceRouter(ServerDirectory directory, ListCache listCache) {
    this.directory = directory;
    this.listCache = listCache;
  }

  /** Returns what is known now, to the sender of {@code cause}. */
  Owners owners(RpcMessage cause) {
    return new Owners(cause);
  }

  /** Notes the resources that a tool's or a prompt's result has, and aliases those of others. */
  RpcMessage withLinks(String server, RpcMessage request, RpcMessage response) {
    ShallowObject result = ShallowObject.of(response.result());
    List<@Nullable JsonSlice> blocks = new ArrayList<>(result.elements("content"));
    result.elements("messages").forEach(message -> blocks.add(message.member("content")));
    List<JsonSlice> uris =
        blocks.stream()
            .map(ShallowObject::of)
            .map(block -> block.has("uri") ? block : block.object("resource"))
            .flatMap(link -> Stream.ofNullable(link.get("uri")))
            .filter(JsonSlice::isString)
            .toList();
    if (uris.isEmpty()) {
      return response;
    }
    Owners owners = owners(request);
    List<Map.Entry<JsonSlice, JsonSlice>> aliases = new ArrayList<>();
    for (JsonSlice given : uris) {
      String uri = requireNonNull(given.string());
      String name = owners.name(server, uri);
      if (name.equals(uri)) {
        remember(server, uri);
      } else {
        aliases.add(Map.entry(given, JsonSlice.quote(name)));
      }
    }
    return aliases.isEmpty()
        ? response
        : response.with(response.result(), requireNonNull(response.result()).replaceAll(aliases));
  }

  private void remember(String server, String uri) {
    if (uri.length() <= MAX_LINK_LENGTH) {
      serverByLink.put(uri, server);
    }
    if (serverByLink.size() > MAX_LINKS) {
      serverByLink.remove(serverByLink.keySet().iterator().next());
    }
  }

  /** Finds a URI or a template. Fails if no server is known to have it. */
  Future<Location> find(String uri, RpcMessage cause) {
    return findAll(List.of(uri), cause)
        .map(found -> found.stream().findFirst().orElseThrow(() -> notFound(uri)));
  }

  private static RpcException notFound(String uri) {
    return McpRevision.noSuchResource(
        uri,
        "No server is known to have this resource, or several may. See resources/list, or put %s before the URI."
            .formatted(QualifiedNames.alias("SERVER")));
  }

  /** Finds several, and leaves out those that no server has even after the lists are refreshed. */
  Future<List<Location>> findAll(List<String> uris, RpcMessage cause) {
    Owners before = owners(cause);
    List<Future<?>> lists = new ArrayList<>();
    if (uris.stream().anyMatch(uri -> before.locate(uri) == null)) {
      for (String server : directory.names()) {
        lists.add(listCache.current(server, ListType.RESOURCES, cause));
        lists.add(listCache.current(server, ListType.TEMPLATES, cause));
      }
    }
    return Future.all(lists).map(listed -> uris.stream().flatMap(owners(cause)::guess).toList());
  }

  /** A snapshot of the servers' URIs, in the directory's order. */
  final class Owners {
    private final Map<String, List<UriIndex>> indexes = new LinkedHashMap<>();
    private final Map<String, String> byAlias = new HashMap<>();

    private Owners(RpcMessage cause) {
      for (String server : directory.names()) {
        indexes.put(
            server,
            List.of(
                listCache.index(server, ListType.RESOURCES, cause),
                listCache.index(server, ListType.TEMPLATES, cause)));
        byAlias.put(QualifiedNames.alias(server), server);
        byAlias.put(QualifiedNames.viewAlias(server), server);
      }
    }

    /** Returns the URI under which the caller reaches this server's resource. */
    String name(String server, String uri) {
      if (QualifiedNames.isView(uri)) {
        return QualifiedNames.viewAlias(server) + uri;
      }
      Location location = locate(uri);
      return location == null || (location.server.equals(server) && location.alias.isEmpty())
          ? uri
          : QualifiedNames.alias(server) + uri;
    }

    private @Nullable Location locate(String uri) {
      String alias = QualifiedNames.aliasOf(uri);
      if (byAlias.containsKey(alias)) {
        return new Location(byAlias.get(alias), uri.substring(alias.length()), alias);
      } else if (QualifiedNames.isView(uri)) {
        return only(uri, index -> index.listed().contains(uri) || index.covers(uri));
      }
      return Optional.ofNullable(serverByLink.get(uri))
          .filter(indexes::containsKey)
          .or(() -> serversMatching(index -> index.listed().contains(uri)).findFirst())
          .or(() -> serversMatching(index -> index.covers(uri)).findFirst())
          .map(server -> new Location(server, uri, ""))
          .orElse(null);
    }

    /** Falls back on the only server that has URIs of this scheme. */
    private Stream<Location> guess(String uri) {
      Location known = locate(uri);
      return Stream.ofNullable(
          known != null
              ? known
              : only(uri, index -> indexes.size() == 1 || index.hasSchemeOf(uri)));
    }

    private @Nullable Location only(String uri, Predicate<UriIndex> test) {
      List<String> matching = serversMatching(test).toList();
      return matching.size() == 1 ? new Location(matching.get(0), uri, "") : null;
    }

    private Stream<String> serversMatching(Predicate<UriIndex> test) {
      return indexes.entrySet().stream()
          .filter(entry -> entry.getValue().stream().anyMatch(test))
          .map(Map.Entry::getKey);
    }
  }
}
