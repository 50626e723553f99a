package dev.transom.impl.bridge.protocol;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Reads and changes the capabilities of clients and servers. */
public final class McpCapabilities {
  public static final String ELICIT = "elicitation/create";
  public static final String ROOTS = "roots/list";

  private static final Map<String, String> BY_SERVER_REQUEST =
      Map.of("sampling/createMessage", "sampling", ELICIT, "elicitation", ROOTS, "roots");

  private McpCapabilities() {}

  /** Removes tasks, which differ with and without sessions and are not translated. */
  public static ShallowObject withoutTasks(ShallowObject capabilities) {
    return capabilities
        .remove("tasks")
        .putUnlessEmpty(
            "extensions", capabilities.object("extensions").remove(RequestMeta.PREFIX + "tasks"));
  }

  /** Returns a response to {@code initialize} that does not offer {@code tasks/list}. */
  public static RpcMessage withoutTaskList(RpcMessage response) {
    ShallowObject result = ShallowObject.of(response.result());
    ShallowObject server = result.object("capabilities");
    ShallowObject tasks = server.object("tasks");
    return tasks.has("list")
        ? response.withResult(result.put("capabilities", server.put("tasks", tasks.remove("list"))))
        : response;
  }

  /** Returns those of {@link RpcMessage#LISTS} that a server has. */
  public static List<String> lists(ShallowObject server) {
    return RpcMessage.LISTS.stream().filter(server::has).toList();
  }

  public static List<String> changingLists(ShallowObject server) {
    return RpcMessage.LISTS.stream()
        .filter(list -> server.object(list).isTrue("listChanged"))
        .toList();
  }

  /** Sets {@code listChanged}. A reload can change any list, and clients ignore it otherwise. */
  public static ShallowObject withListChanged(ShallowObject server) {
    lists(server)
        .forEach(list -> server.put(list, server.object(list).put("listChanged", JsonSlice.TRUE)));
    return server;
  }

  /** Tells whether a client can show the views of MCP Apps. */
  public static boolean hasApps(ShallowObject client) {
    return client.object("extensions").has("io.modelcontextprotocol/ui");
  }

  public static boolean acceptsServerRequests(ShallowObject client) {
    return BY_SERVER_REQUEST.values().stream().anyMatch(client::has);
  }

  /** Tells whether this server-to-client request exists both with and without sessions. */
  public static boolean isServerRequest(String method) {
    return BY_SERVER_REQUEST.containsKey(method);
  }

  /** Returns the error for a request that a client has no capability for, or else null. */
  public static @Nullable RpcException missing(ShallowObject client, RpcMessage request) {
    String name = requireNonNull(BY_SERVER_REQUEST.get(request.method()));
    ShallowObject params = ShallowObject.of(request.params());
    ShallowObject declared = client.object(name);
    String part =
        switch (name) {
          // A client that names no mode supports forms.
          case "elicitation" ->
              "url".equals(params.string("mode")) ? "url" : declared.has("url") ? "form" : null;
          case "sampling" -> params.has("tools") ? "tools" : null;
          default -> null;
        };
    if (client.has(name) && (part == null || declared.has(part))) {
      return null;
    }
    ShallowObject parts =
        part == null
            ? ShallowObject.none()
            : ShallowObject.none().put(part, JsonSlice.EMPTY_OBJECT);
    ShallowObject required = ShallowObject.none().put(name, parts);
    return new RpcException(
        McpRevision.MISSING_CAPABILITY,
        "The call needs the client capability %s, which the request does not declare."
            .formatted(part == null ? name : name + "." + part),
        ShallowObject.none().put("requiredCapabilities", required).build());
  }
}
