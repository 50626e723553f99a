package dev.transom.impl.transport.rpc;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ScanResult;
import java.net.URI;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Finds what would let the gateway and the peer behind it read one message as two different calls.
 * Each method says why a text must be refused, or returns null.
 *
 * <p>A server's messages are held to the same rules: with {@code "ID"} beside {@code "id"}, one
 * server of the catalog could answer a call that a client made to another.
 */
public final class AmbiguousKeyCheck {
  private static final String NAME = "params.name";
  private static final String URI = "params.uri";
  private static final String STATE = "params.requestState";
  private static final String RESPONSES = "params.inputResponses";
  private static final Set<String> READ_ALWAYS =
      Set.of(
          "jsonrpc",
          "id",
          "method",
          "params",
          "result",
          "error",
          "params._meta",
          "params._meta.progressToken");
  private static final Set<String> CALL_PARAMS = Set.of(NAME, "params.arguments", STATE, RESPONSES);
  private static final Set<String> READ_PARAMS = Set.of(URI, STATE, RESPONSES);
  private static final Set<String> RESOURCE_PARAMS = Set.of(URI);
  private static final Set<String> CANCEL_PARAMS = Set.of("params.requestId");
  private static final Set<String> PROGRESS_PARAMS = Set.of("params.progressToken");
  private static final Set<String> TASK_PARAMS = Set.of("params.taskId");

  private AmbiguousKeyCheck() {}

  /** Checks a scan whose fields all decide where a message goes, and are relayed with it. */
  public static @Nullable RpcException ofKeys(ScanResult scan) {
    return scan.lookalikes().isEmpty()
        ? ofDuplicates(scan)
        : lookalike(scan.lookalikes().iterator().next());
  }

  static @Nullable RpcException ofDuplicates(ScanResult scan) {
    return scan.duplicate() == null
        ? null
        : invalid("The message has \"" + scan.duplicate() + "\" twice. Send it once.");
  }

  /** Checks a scan for {@link RpcMessage#ROUTING}. The method of a response is empty. */
  static @Nullable RpcException ofMessage(ScanResult scan, String method) {
    Set<String> read = paramsRead(method);
    for (String path : scan.lookalikes()) {
      if (READ_ALWAYS.contains(path) || read.contains(path)) {
        return lookalike(path);
      }
    }
    if (hasControl(method) || mayBeTruncated(scan.get(RpcMessage.METHOD))) {
      return unreadable("method", "a control character");
    }
    String target = read.contains(NAME) ? NAME : read.contains(URI) ? URI : null;
    return target != null && mayBeTruncated(scan.get(target))
        ? unreadable(target, "a NUL")
        : ofDuplicates(scan);
  }

  /** Returns the params that routing reads. Other methods may well have a "Name" or a "URI". */
  private static Set<String> paramsRead(String method) {
    return switch (method) {
      case RpcMessage.CALL_TOOL, RpcMessage.GET_PROMPT -> CALL_PARAMS;
      case RpcMessage.READ_RESOURCE -> READ_PARAMS;
      case RpcMessage.SUBSCRIBE, RpcMessage.UNSUBSCRIBE, RpcMessage.UPDATED -> RESOURCE_PARAMS;
      case RpcMessage.CANCELLED -> CANCEL_PARAMS;
      case RpcMessage.PROGRESS -> PROGRESS_PARAMS;
      case "tasks/get", "tasks/update", "tasks/cancel" -> TASK_PARAMS;
      default -> Set.of();
    };
  }

  private static boolean hasControl(String text) {
    for (int i = 0; i < text.length(); i++) {
      if (Character.isISOControl(text.charAt(i))) {
        return true;
      }
    }
    return false;
  }

  private static boolean mayBeTruncated(@Nullable JsonSlice value) {
    return value != null && value.hasNulOrHalfPair();
  }

  private static RpcException lookalike(String path) {
    return invalid(
        "The message has a key that some parsers would take for \"%s\". Spell it exactly so, or rename it."
            .formatted(path));
  }

  private static RpcException unreadable(String path, String character) {
    return invalid(
        "The message's \"%s\" holds %s or half of a surrogate pair, which parsers read in different ways. Remove it."
            .formatted(path, character));
  }

  private static RpcException invalid(String message) {
    return RpcException.invalidRequest(message);
  }
}
