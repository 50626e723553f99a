package dev.transom.impl.bridge.session;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.schema.ToolSchema;
import dev.transom.impl.transport.json.FieldSelector;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ScanResult;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * The tools that a session's server lists, fetched when first needed and again when they change.
 */
final class ToolSchemaCache {

  private static final FieldSelector TOOL = FieldSelector.of("name", "inputSchema");

  private final ProtocolAdapter.Host host;
  private Map<String, ToolSchema> known = Map.of();
  private int changes;

  ToolSchemaCache(ProtocolAdapter.Host host) {
    this.host = host;
  }

  void forget() {
    known = Map.of();
    changes++;
  }

  /** A tool that is not known is looked for again, as not every server announces a change. */
  Future<ToolSchema> find(String name, int codeIfUnknown) {
    ToolSchema schema = known.get(name);
    if (schema != null) {
      return Future.succeededFuture(schema);
    }
    return refresh()
        .map(
            tools -> {
              ToolSchema found = tools.get(name);
              if (found == null) {
                throw host.server()
                    .failure(codeIfUnknown, "has no tool \"" + name + "\". See tools/list.");
              }
              return found;
            });
  }

  Future<Map<String, ToolSchema>> refresh() {
    int before = changes;
    return new ListPaginator(host.server().name(), "tools", host.limits())
        .all(params -> host.request(RpcMessage.LIST_TOOLS, params.build()))
        .map(
            listed -> {
              Map<String, ToolSchema> tools = new LinkedHashMap<>();
              listed.forEach(tool -> add(TOOL.scan(tool), tools));
              known = changes == before ? tools : Map.of();
              return tools;
            });
  }

  private void add(ScanResult tool, Map<String, ToolSchema> tools) {
    String name = tool.string("name");
    if (name != null) {
      tools.put(
          name,
          new ToolSchema(
              host.server().name(),
              name,
              requireNonNullElse(tool.get("inputSchema"), JsonSlice.EMPTY_OBJECT)));
    }
  }
}
