package dev.transom.bridge.session;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.schema.ToolSchema;
import dev.transom.transports.json.Fields;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Scan;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The tools that a session's server lists, fetched when first needed and again when they change.
 */
final class ToolCatalog {
  private static final int MOST_PAGES = 1000;
  private static final Fields PAGE = Fields.of("tools", "nextCursor");
  private static final Fields TOOL = Fields.of("name", "inputSchema");

  private final Server server;
  private final Session session;
  private final Limits limits;
  private Map<String, ToolSchema> known = Map.of();
  private int changes;

  ToolCatalog(Server server, Session session, Limits limits) {
    this.server = server;
    this.session = session;
    this.limits = limits;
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
                throw server.failure(
                    codeIfUnknown, "has no tool \"" + name + "\". See tools/list.");
              }
              return found;
            });
  }

  Future<Map<String, ToolSchema>> refresh() {
    int before = changes;
    Map<String, ToolSchema> tools = new LinkedHashMap<>();
    return fetch(null, tools, 1, 0)
        .map(tools)
        .onSuccess(all -> known = changes == before ? all : Map.of());
  }

  private Future<Void> fetch(
      @Nullable JsonText cursor, Map<String, ToolSchema> tools, int page, long bytes) {
    if (page > MOST_PAGES || bytes > limits.messageBytes()) {
      return Future.failedFuture(
          server.failure(Failure.BAD_GATEWAY, "has a list of tools that does not end."));
    }
    return session
        .ask(Message.LIST_TOOLS, JsonText.object().put("cursor", cursor).build())
        .compose(
            answer -> {
              Failure failure = answer.failure();
              if (failure != null) {
                // A server that has no tools at all does not know the method.
                return failure.code() == Failure.METHOD_NOT_FOUND
                    ? Future.succeededFuture()
                    : Future.failedFuture(failure);
              }
              Scan result = PAGE.scan(requireNonNull(answer.result()));
              List<JsonText> listed =
                  requireNonNullElse(result.get("tools"), JsonText.NULL).elements();
              for (JsonText tool : listed == null ? List.<JsonText>of() : listed) {
                add(TOOL.scan(tool), tools);
              }
              JsonText next = result.get("nextCursor");
              return next == null
                      || next.isNull()
                      || "".equals(next.string())
                      || next.equals(cursor)
                  ? Future.succeededFuture()
                  : fetch(next, tools, page + 1, bytes + answer.size());
            });
  }

  private void add(Scan tool, Map<String, ToolSchema> tools) {
    String name = tool.string("name");
    if (name != null) {
      tools.put(
          name,
          new ToolSchema(
              server.name(),
              name,
              requireNonNullElse(tool.get("inputSchema"), JsonText.EMPTY_OBJECT)));
    }
  }
}
