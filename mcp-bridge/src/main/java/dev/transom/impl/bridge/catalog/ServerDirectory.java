package dev.transom.impl.bridge.catalog;

import dev.transom.impl.bridge.session.Upstream;
import io.vertx.core.Context;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The servers that one caller may use. */
public interface ServerDirectory {
  /** Returns their names. Where two servers claim the same thing, the earlier has it. */
  List<String> names();

  /** Returns a server, or throws why the caller cannot have it. */
  Upstream server(String name);

  /** Returns the server that a name in the catalog belongs to, or null if there is none. */
  default @Nullable String ownerOf(@Nullable String name) {
    String prefix = QualifiedNames.prefixOf(name == null ? "" : name);
    return names().stream()
        .filter(server -> QualifiedNames.prefix(server).equals(prefix))
        .findFirst()
        .orElse(null);
  }

  /**
   * Gives {@code watcher} the name of each of these servers that comes, goes or is replaced, on
   * {@code context}. Returns what stops that.
   */
  Runnable watch(Context context, Consumer<String> watcher);
}
