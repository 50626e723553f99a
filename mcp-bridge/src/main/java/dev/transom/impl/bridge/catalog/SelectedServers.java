package dev.transom.impl.bridge.catalog;

import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Those of a caller's servers that it has selected by name. A name need not be there, as a page may
 * publish it later. One that the caller may not use is missing in just the same way.
 */
public record SelectedServers(ServerDirectory all, Set<String> names) implements ServerDirectory {
  @Override
  public List<Server> servers() {
    return all.servers().stream().filter(server -> names.contains(server.name())).toList();
  }

  @Override
  public @Nullable Server find(String name) {
    return names.contains(name) ? all.find(name) : null;
  }

  @Override
  public Server require(String name) {
    if (!names.contains(name)) {
      throw new RpcException(
          RpcException.NOT_FOUND,
          "The URL's ?servers= does not name \"%s\".".formatted(LogText.sanitize(name)));
    }
    return all.require(name);
  }

  @Override
  public @Nullable String withPrefix(String prefix) {
    String name = all.withPrefix(prefix);
    return name != null && names.contains(name) ? name : null;
  }

  @Override
  public @Nullable String describeMissing() {
    List<String> missing =
        names.stream()
            .filter(name -> all.find(name) == null)
            .sorted()
            .map(name -> "\"" + LogText.sanitize(name) + "\"")
            .toList();
    return missing.isEmpty()
        ? null
        : "The URL's ?servers= names %s, which the gateway does not offer to this client yet. A page's tools appear when it opens. Otherwise, check the spelling and the client's access."
            .formatted(String.join(" and ", missing));
  }

  @Override
  public long version() {
    return all.version();
  }

  @Override
  public Runnable watch(Context context, Consumer<ServerChanges> watcher) {
    return all.watch(
        context,
        changes -> {
          ServerChanges selected = changes.only(names);
          if (!selected.isEmpty()) {
            watcher.accept(selected);
          }
        });
  }
}
