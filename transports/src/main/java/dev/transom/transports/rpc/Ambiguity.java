package dev.transom.transports.rpc;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Scan;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Finds what would let the gateway and the peer behind it read one message as two different calls.
 * Each method says why a text must be refused, or returns null.
 *
 * <p>A server's messages are held to the same rules: with {@code "ID"} beside {@code "id"}, one
 * server of the catalog could answer a call that a client made to another.
 */
public final class Ambiguity {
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
  private static final Set<String> OF_A_CALL = Set.of(NAME, "params.arguments", STATE, RESPONSES);
  private static final Set<String> OF_A_READ = Set.of(URI, STATE, RESPONSES);
  private static final Set<String> OF_A_RESOURCE = Set.of(URI);
  private static final Set<String> OF_A_CANCELLATION = Set.of("params.requestId");
  private static final Set<String> OF_PROGRESS = Set.of("params.progressToken");
  private static final Set<String> OF_A_TASK = Set.of("params.taskId");

  private Ambiguity() {}

  /** For a scan all of whose fields decide where a message goes, and are relayed with it. */
  public static @Nullable Failure ofKeys(Scan scan) {
    return scan.lookalikes().isEmpty()
        ? ofDuplicates(scan)
        : lookalike(scan.lookalikes().iterator().next());
  }

  static @Nullable Failure ofDuplicates(Scan scan) {
    return scan.duplicate() == null
        ? null
        : invalid("The message has \"" + scan.duplicate() + "\" twice. Send it once.");
  }

  /** Takes a scan for {@link Message#ROUTING}, and a method that is empty for a response. */
  static @Nullable Failure ofMessage(Scan scan, String method) {
    Set<String> read = paramsRead(method);
    for (String path : scan.lookalikes()) {
      if (READ_ALWAYS.contains(path) || read.contains(path)) {
        return lookalike(path);
      }
    }
    if (hasControl(method) || isCutShort(scan.get("method"))) {
      return unreadable("method", "a control character");
    }
    String target = read.contains(NAME) ? NAME : read.contains(URI) ? URI : null;
    return target != null && isCutShort(scan.get(target))
        ? unreadable(target, "a NUL")
        : ofDuplicates(scan);
  }

  /** The params of any other method are its own, and may well have a "Name" or a "URI". */
  private static Set<String> paramsRead(String method) {
    return switch (method) {
      case Message.CALL_TOOL, Message.GET_PROMPT -> OF_A_CALL;
      case Message.READ_RESOURCE -> OF_A_READ;
      case Message.SUBSCRIBE, Message.UNSUBSCRIBE, Message.UPDATED -> OF_A_RESOURCE;
      case Message.CANCELLED -> OF_A_CANCELLATION;
      case Message.PROGRESS -> OF_PROGRESS;
      case "tasks/get", "tasks/update", "tasks/cancel" -> OF_A_TASK;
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

  private static boolean isCutShort(@Nullable JsonText value) {
    return value != null && value.hasNulOrHalfPair();
  }

  private static Failure lookalike(String path) {
    return invalid(
        "The message has a key that some parsers would take for \"%s\". Spell it exactly so, or rename it."
            .formatted(path));
  }

  private static Failure unreadable(String path, String character) {
    return invalid(
        "The message's \"%s\" holds %s or half of a surrogate pair, which parsers read in different ways. Remove it."
            .formatted(path, character));
  }

  private static Failure invalid(String message) {
    return new Failure(Failure.INVALID_REQUEST, message);
  }
}
