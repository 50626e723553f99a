package dev.transom.bridge.revision;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a {@code subscriptions/listen} asks for, or was granted, and the messages of such a stream.
 *
 * @param lists some of {@link Message#LISTS}
 */
public record Filter(List<String> lists, List<String> uris) {
  public static final String ACKNOWLEDGED = "notifications/subscriptions/acknowledged";

  public static final Filter NONE = new Filter(List.of(), List.of());

  private static final String SUBSCRIPTION = Envelope.PREFIX + "subscriptionId";
  private static final String URIS = "resourceSubscriptions";
  private static final int MOST_URIS = 1024;
  private static final int LONGEST_URI = 8192;

  /** Reads the request, or its acknowledgement. */
  public static Filter of(Message message) {
    Members wanted = Members.of(message.params()).object("notifications");
    return new Filter(
        Message.LISTS.stream().filter(list -> wanted.isTrue(list + "ListChanged")).toList(),
        wanted.elements(URIS).stream()
            .flatMap(uri -> Stream.ofNullable(uri.string()))
            .distinct()
            .filter(uri -> hasRoom(0, uri))
            .limit(MOST_URIS)
            .toList());
  }

  /** Tells whether a client that follows {@code held} resources may follow this one too. */
  public static boolean hasRoom(int held, String uri) {
    return held < MOST_URIS && uri.length() <= LONGEST_URI;
  }

  public static Failure noRoom() {
    return new Failure(
        Failure.TOO_MANY, "The session has too many subscriptions. End some of them.");
  }

  /** An update may be about a part of the resource that was subscribed to. */
  public static boolean covers(String uri, String updated) {
    return updated.equals(uri) || updated.startsWith(uri.endsWith("/") ? uri : uri + "/");
  }

  public boolean admits(Message notification) {
    return notification.is(Message.UPDATED)
        ? uris.stream().anyMatch(uri -> covers(uri, notification.uri()))
        : lists.stream()
            .anyMatch(list -> notification.is("notifications/" + list + "/list_changed"));
  }

  public Members toParams() {
    Members wanted = Members.none();
    lists.forEach(list -> wanted.put(list + "ListChanged", JsonText.TRUE));
    if (!uris.isEmpty()) {
      wanted.put(URIS, uris.stream().map(JsonText::quote).toList());
    }
    return Members.none().put("notifications", wanted);
  }

  public Message acknowledge(JsonText id) {
    return tag(Message.call(null, ACKNOWLEDGED, toParams().build()), id);
  }

  /** Returns the id of the request on whose stream a notification is, or null if it names none. */
  public static @Nullable JsonText subscription(Message notification) {
    JsonText meta = notification.param("_meta");
    return meta == null ? null : meta.member(SUBSCRIPTION);
  }

  /** Makes a notification, or the result that ends a stream, name that stream or none. */
  public static Message tag(Message message, @Nullable JsonText id) {
    if (message.failure() != null) {
      return message;
    }
    Members body = Members.of(message.isResponse() ? message.result() : message.params());
    body.putUnlessEmpty("_meta", body.object("_meta").put(SUBSCRIPTION, id));
    return message.isResponse() ? message.withResult(body) : message.withParams(body);
  }

  /** A server on stdio may end a stream with a cancellation, which stands for this result. */
  static Message ending(JsonText id) {
    return tag(Message.result(id, JsonText.object().put(Results.TYPE, "complete").build()), id);
  }
}
