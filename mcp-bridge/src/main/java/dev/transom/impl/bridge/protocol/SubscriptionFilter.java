package dev.transom.impl.bridge.protocol;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a {@code subscriptions/listen} asks for, or was granted, and the messages of such a stream.
 *
 * @param lists some of {@link RpcMessage#LISTS}
 */
public record SubscriptionFilter(List<String> lists, List<String> uris) {
  public static final String ACKNOWLEDGED = "notifications/subscriptions/acknowledged";

  public static final SubscriptionFilter NONE = new SubscriptionFilter(List.of(), List.of());

  private static final String SUBSCRIPTION = RequestMeta.PREFIX + "subscriptionId";
  private static final String URIS = "resourceSubscriptions";
  private static final int MAX_URIS = 1024;
  private static final int MAX_URI_LENGTH = 8192;

  /** Reads the filter of a request, or of its acknowledgement. */
  public static SubscriptionFilter of(RpcMessage message) {
    ShallowObject requested = ShallowObject.of(message.params()).object("notifications");
    return new SubscriptionFilter(
        RpcMessage.LISTS.stream().filter(list -> requested.isTrue(list + "ListChanged")).toList(),
        requested.elements(URIS).stream()
            .flatMap(uri -> Stream.ofNullable(uri.string()))
            .distinct()
            .filter(uri -> hasRoom(0, uri))
            .limit(MAX_URIS)
            .toList());
  }

  /** Tells whether a client with {@code count} subscriptions may add this one. */
  public static boolean hasRoom(int count, String uri) {
    return count < MAX_URIS && uri.length() <= MAX_URI_LENGTH;
  }

  /** Returns the params of {@code resources/subscribe} and {@code resources/unsubscribe}. */
  public static JsonSlice uriParams(String uri) {
    return JsonSlice.object().put("uri", uri).build();
  }

  public static RpcException tooMany() {
    return new RpcException(
        RpcException.TOO_MANY, "The session has too many subscriptions. End some of them.");
  }

  /** Tells whether an update is about a resource, or about a part of it. */
  public static boolean covers(String uri, String updated) {
    return updated.equals(uri) || updated.startsWith(uri.endsWith("/") ? uri : uri + "/");
  }

  public boolean admits(RpcMessage notification) {
    return notification.is(RpcMessage.UPDATED)
        ? uris.stream().anyMatch(uri -> covers(uri, notification.uri()))
        : lists.stream()
            .anyMatch(list -> notification.is("notifications/" + list + "/list_changed"));
  }

  public ShallowObject toParams() {
    ShallowObject requested = ShallowObject.none();
    lists.forEach(list -> requested.put(list + "ListChanged", JsonSlice.TRUE));
    if (!uris.isEmpty()) {
      requested.put(URIS, uris.stream().map(JsonSlice::quote).toList());
    }
    return ShallowObject.none().put("notifications", requested);
  }

  public RpcMessage acknowledge(JsonSlice id) {
    return tag(RpcMessage.call(null, ACKNOWLEDGED, toParams().build()), id);
  }

  /** Returns the id of the request on whose stream a notification is, or null if it names none. */
  public static @Nullable JsonSlice subscription(RpcMessage notification) {
    JsonSlice meta = notification.meta();
    return meta == null ? null : meta.member(SUBSCRIPTION);
  }

  /** Sets or removes the subscription id of a notification, or of a stream's final result. */
  public static RpcMessage tag(RpcMessage message, @Nullable JsonSlice id) {
    if (message.failure() != null) {
      return message;
    }
    ShallowObject body =
        ShallowObject.of(message.isResponse() ? message.result() : message.params());
    body.putUnlessEmpty("_meta", body.object("_meta").put(SUBSCRIPTION, id));
    return message.isResponse() ? message.withResult(body) : message.withParams(body);
  }

  /** Returns the result that ends a stream. A stdio server may send a cancellation instead. */
  public static RpcMessage finalResult(JsonSlice id) {
    return tag(
        RpcMessage.result(id, JsonSlice.object().put(ResultTranslator.TYPE, "complete").build()),
        id);
  }
}
