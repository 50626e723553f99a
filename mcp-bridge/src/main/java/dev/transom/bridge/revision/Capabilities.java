package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNull;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Reads and changes the capabilities of clients and servers. */
public final class Capabilities {
  static final String ROOTS = "roots/list";

  private static final Map<String, String> BY_QUESTION =
      Map.of(
          "sampling/createMessage",
          "sampling",
          "elicitation/create",
          "elicitation",
          ROOTS,
          "roots");

  private Capabilities() {}

  /** The two eras have tasks of different kinds, which are not translated. */
  static Members acrossEras(Members capabilities) {
    return capabilities
        .remove("tasks")
        .putUnlessEmpty(
            "extensions", capabilities.object("extensions").remove(Envelope.PREFIX + "tasks"));
  }

  /** Returns those of {@link Message#LISTS} that a server has. */
  public static List<String> lists(Members server) {
    return Message.LISTS.stream().filter(server::has).toList();
  }

  static List<String> changingLists(Members server) {
    return Message.LISTS.stream()
        .filter(list -> server.object(list).isTrue("listChanged"))
        .toList();
  }

  /** Clients heed a change only where it was promised, and a page's reload can change any list. */
  public static Members promisingChanges(Members server) {
    lists(server)
        .forEach(list -> server.put(list, server.object(list).put("listChanged", JsonText.TRUE)));
    return server;
  }

  static boolean takesQuestions(Members client) {
    return BY_QUESTION.values().stream().anyMatch(client::has);
  }

  /** Tells whether both eras have this request of a server. */
  static boolean isQuestion(String method) {
    return BY_QUESTION.containsKey(method);
  }

  /** Returns the error for a question that a client has not said it can answer, or else null. */
  static @Nullable Failure lack(Members client, Message question) {
    String name = requireNonNull(BY_QUESTION.get(question.method()));
    Members params = Members.of(question.params());
    Members given = client.object(name);
    String part =
        switch (name) {
          // A client that names no mode has forms.
          case "elicitation" ->
              "url".equals(params.string("mode")) ? "url" : given.has("url") ? "form" : null;
          case "sampling" -> params.has("tools") ? "tools" : null;
          default -> null;
        };
    if (client.has(name) && (part == null || given.has(part))) {
      return null;
    }
    Members required =
        Members.none()
            .put(name, part == null ? Members.none() : Members.none().put(part, Members.none()));
    return new Failure(
        Revision.MISSING_CAPABILITY,
        "The call needs the client capability %s, which the request does not declare."
            .formatted(part == null ? name : name + "." + part),
        Members.none().put("requiredCapabilities", required).build());
  }
}
