package dev.transom.impl.bridge.session;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.schema.ToolSchema;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.FieldSelector;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ScanResult;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The schemas of one server's tools, as one session knows them. They are {@link SharedValue}s, so
 * sessions that were given the same list keep it once, and compile each schema once. If memory runs
 * out, they are forgotten.
 */
final class SchemaCache {
  private static final FieldSelector TOOL = FieldSelector.of("name", "inputSchema");
  private static final int BYTES_PER_TOOL = 160;

  /** The heap that a compiled schema takes, for each byte of its text. */
  private static final int COMPILED_FACTOR = 20;

  private final Context context;
  private final String server;
  private final Limits limits;
  private @Nullable Held held;

  private record Held(
      MemoryReservation memory,
      SharedValue<Tools> tools,
      Map<String, SharedValue<Compiled>> compiled) {}

  /** The schemas' texts, by their tools' names. */
  private record Tools(JsonDigest source, Map<String, JsonSlice> schemas)
      implements SharedValue.Sized {
    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Tools tools && source.equals(tools.source);
    }

    @Override
    public int hashCode() {
      return source.hashCode();
    }

    @Override
    public long bytes() {
      return schemas.entrySet().stream()
          .mapToLong(tool -> BYTES_PER_TOOL + 2L * tool.getKey().length() + tool.getValue().size())
          .sum();
    }
  }

  private record Compiled(JsonDigest source, long bytes, ToolSchema schema)
      implements SharedValue.Sized {

    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Compiled compiled && source.equals(compiled.source);
    }

    @Override
    public int hashCode() {
      return source.hashCode();
    }
  }

  SchemaCache(Context context, String server, Limits limits) {
    this.context = context;
    this.server = server;
    this.limits = limits;
  }

  /** Takes the server's whole list of tools, in place of the last. */
  void replace(List<JsonSlice> listed) {
    Map<String, JsonSlice> schemas = new HashMap<>();
    for (JsonSlice item : listed) {
      ScanResult tool = TOOL.scan(item);
      String name = tool.string("name");
      if (name != null) {
        schemas.put(
            name, requireNonNullElse(tool.get("inputSchema"), JsonSlice.EMPTY_OBJECT).copy());
      }
    }
    clear();
    MemoryReservation memory = MemoryReservation.forCache(context, limits, this::clear);
    held = new Held(memory, new SharedValue<>(context.owner(), memory::add), new HashMap<>(2));
    held.tools.set(new Tools(JsonDigest.of(listed), schemas));
  }

  /** Returns a tool's schema, or null if no such tool is known. */
  @Nullable ToolSchema get(String tool) {
    JsonSlice text = held == null ? null : requireNonNull(held.tools.get()).schemas.get(tool);
    if (held == null || text == null) {
      return null;
    }
    SharedValue<Compiled> compiled = held.compiled.get(tool);
    if (compiled == null) {
      compiled = new SharedValue<>(context.owner(), held.memory::add);
      JsonDigest source =
          JsonDigest.of(List.of(JsonSlice.quote(server), JsonSlice.quote(tool), text));
      long bytes = (long) COMPILED_FACTOR * (BYTES_PER_TOOL + text.size());
      compiled.set(new Compiled(source, bytes, new ToolSchema(server, tool, text)));
      held.compiled.put(tool, compiled);
      held.memory.add(BYTES_PER_TOOL);
    }
    return requireNonNull(compiled.get()).schema;
  }

  void clear() {
    if (held != null) {
      held.memory.close();
      held.tools.close();
      held.compiled.values().forEach(SharedValue::close);
      held = null;
    }
  }
}
