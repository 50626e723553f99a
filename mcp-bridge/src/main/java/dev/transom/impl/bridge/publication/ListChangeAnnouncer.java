package dev.transom.impl.bridge.publication;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Tells a {@link FailoverLink}'s client when another page or another tab changes its lists. */
final class ListChangeAnnouncer {
  private static final List<String> TOOLS = List.of("tools");

  private final Consumer<RpcMessage> toClient;

  /** The lists that the answer to {@code initialize} has offered, once there is one. */
  private @Nullable List<String> offeredLists;

  private Stage stage = Stage.UNUSED;

  /** Only in the last stage can the client take a notification. */
  private enum Stage {
    UNUSED,
    INITIALIZING,
    IN_USE
  }

  ListChangeAnnouncer(Consumer<RpcMessage> toClient) {
    this.toClient = toClient;
  }

  void onRequest(RpcMessage request) {
    if (request.is(RpcMessage.INITIALIZE)) {
      stage = Stage.INITIALIZING;
    } else if (stage == Stage.UNUSED) {
      stage = Stage.IN_USE;
    }
  }

  /** Notes which lists the server has. Returns the answer with a promise to announce changes. */
  RpcMessage onInitialized(RpcMessage response) {
    stage = Stage.IN_USE;
    if (response.failure() != null) {
      return response;
    }
    ShallowObject result = ShallowObject.of(response.result());
    ShallowObject capabilities = result.object("capabilities");
    offeredLists = McpCapabilities.lists(capabilities);
    return offeredLists.isEmpty()
        ? response
        : response.withResult(
            result.put("capabilities", McpCapabilities.withListChanged(capabilities)));
  }

  /** A sessionless page is never initialized, but the gateway may have its tools' schemas. */
  void onConnected(Publisher publisher) {
    announce(offeredLists != null ? offeredLists : publisher.isTab() ? TOOLS : List.of());
  }

  void onToolsChanged() {
    announce(TOOLS);
  }

  private void announce(List<String> lists) {
    if (stage == Stage.IN_USE) {
      lists.forEach(list -> toClient.accept(RpcMessage.listChanged(list)));
    }
  }
}
