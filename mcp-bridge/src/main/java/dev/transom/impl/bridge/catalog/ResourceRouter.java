package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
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
  private final MemoryReservation kept;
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

  /** {@code kept} counts the links that are remembered. */
  ResourceRouter(ServerDirectory directory, ListCache listCache, MemoryReservation kept) {
    this.kept = kept;
    this.directory = directory;
    this.listCache = listCache;
  }

  /** Returns what is known now, to the sender of {@code cause}. */
  Owners owners(RpcMessage cause) {
    return new Owners(cause);
  }

  /** Notes the resources that a tool's or a prompt's result has, and aliases those of others. */
  RpcMessage withLinks(String server, RpcMessage request, RpcMessage response) {
    // Most results have no links, and searching for them would add 10% to a call of 1 MB.
    if (!response.mayHaveUri()) {
      return response;
    }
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
    if (uri.length() <= MAX_LINK_LENGTH && serverByLink.put(uri, server) == null) {
      kept.add(ServerList.bytes(uri));
    }
    if (serverByLink.size() > MAX_LINKS) {
      String oldest = serverByLink.keySet().iterator().next();
      serverByLink.remove(oldest);
      kept.add(-ServerList.bytes(oldest));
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
      lists.add(listCache.current(ListType.RESOURCES, cause));
      lists.add(listCache.current(ListType.TEMPLATES, cause));
    }
    return Future.all(lists).map(listed -> uris.stream().flatMap(owners(cause)::guess).toList());
  }

  /** The servers' URIs as they were last listed, in the directory's order. */
  final class Owners {
    private final MergedList resources;
    private final MergedList templates;

    private Owners(RpcMessage cause) {
      this.resources = listCache.last(ListType.RESOURCES, cause);
      this.templates = listCache.last(ListType.TEMPLATES, cause);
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
      String named = alias.isEmpty() ? null : directory.withPrefix(QualifiedNames.prefixIn(alias));
      if (named != null) {
        return new Location(named, uri.substring(alias.length()), alias);
      }
      Stream<String> listing =
          Stream.concat(
              Stream.concat(resources.serversListing(uri), templates.serversListing(uri)),
              templates.serversCovering(uri));
      if (QualifiedNames.isView(uri)) {
        return only(uri, listing);
      }
      return Stream.concat(Stream.ofNullable(serverByLink.get(uri)), listing)
          .filter(this::exists)
          .findFirst()
          .map(server -> new Location(server, uri, ""))
          .orElse(null);
    }

    /** Falls back on the only server that there is, or that has URIs of this scheme. */
    private Stream<Location> guess(String uri) {
      Location known = locate(uri);
      if (known != null) {
        return Stream.of(known);
      }
      Stream<String> candidates =
          resources.parts().size() == 1
              ? Stream.of(resources.parts().get(0).server)
              : Stream.concat(
                  resources.serversWithSchemeOf(uri), templates.serversWithSchemeOf(uri));
      return Stream.ofNullable(only(uri, candidates));
    }

    private @Nullable Location only(String uri, Stream<String> servers) {
      List<String> matching = servers.distinct().filter(this::exists).limit(2).toList();
      return matching.size() == 1 ? new Location(matching.get(0), uri, "") : null;
    }

    private boolean exists(String server) {
      return directory.find(server) != null;
    }
  }
}
