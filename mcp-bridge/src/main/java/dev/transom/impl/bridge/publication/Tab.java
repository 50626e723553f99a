package dev.transom.impl.bridge.publication;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What a page says about its tab.
 *
 * @param id stays the same across a reload. It counts only within one principal, origin and name
 */
public record Tab(String id, String title, String url, boolean focused) {
  /** The notification by which a page reports a new title, URL or focus. */
  public static final String CHANGED = "notifications/transom/tab";

  private static final Pattern ID = Pattern.compile("[A-Za-z0-9_-]{1,64}");
  private static final int MAX_TITLE_LENGTH = 256;
  private static final int MAX_URL_LENGTH = 2048;

  /** Reads the {@code tab} of a registration, or throws what is wrong with it. */
  public static Tab read(JsonSlice json) {
    String id = members(json).string("id");
    if (id == null || !ID.matcher(id).matches()) {
      throw RpcException.invalidRequest(
          "A tab's \"id\" must have 1 to 64 of the characters A-Z, a-z, 0-9, _ and -.");
    }
    return new Tab(id, "", "", false).with(json);
  }

  /**
   * Returns this tab with the title, URL and focus that {@code changes} has, or throws what is
   * wrong with them. Long text is cut, since a long URL should not cost a page its tools.
   */
  public Tab with(@Nullable JsonSlice changes) {
    ShallowObject members = members(changes);
    return new Tab(
        id,
        text(members, "title", title, MAX_TITLE_LENGTH),
        text(members, "url", url, MAX_URL_LENGTH),
        focus(members.get("focused")));
  }

  public ShallowObject toJson() {
    return ShallowObject.none()
        .put("id", id)
        .put("title", title)
        .put("url", url)
        .put("focused", JsonSlice.of(Boolean.toString(focused)));
  }

  private static ShallowObject members(@Nullable JsonSlice json) {
    if (json == null || !json.isObject()) {
      throw RpcException.invalidRequest(
          "A tab is described by an object with \"title\", \"url\" and \"focused\".");
    }
    return ShallowObject.of(json);
  }

  private static String text(ShallowObject members, String name, String before, int maxLength) {
    JsonSlice value = members.get(name);
    String text = value == null ? before : value.string();
    if (text == null) {
      throw RpcException.invalidRequest("A tab's \"" + name + "\" must be a string.");
    } else if (text.length() <= maxLength) {
      return text;
    }
    boolean splitsPair = Character.isHighSurrogate(text.charAt(maxLength - 1));
    return text.substring(0, splitsPair ? maxLength - 1 : maxLength);
  }

  private boolean focus(@Nullable JsonSlice value) {
    if (value != null && !value.isTrue() && !value.isFalse()) {
      throw RpcException.invalidRequest("A tab's \"focused\" must be true or false.");
    }
    return value == null ? focused : value.isTrue();
  }
}
