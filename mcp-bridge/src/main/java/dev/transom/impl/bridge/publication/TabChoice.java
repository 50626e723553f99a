package dev.transom.impl.bridge.publication;

import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Which tab of a page one client uses. It outlasts the client's links, and all of them follow it.
 * For any thread.
 */
public final class TabChoice {
  private final boolean settlesOnConnect;
  private final Consumer<Version> onChange;
  private final List<FailoverLink> links = new CopyOnWriteArrayList<>();
  private volatile Version version = new Version(null, 0);

  /** Whether the client has had to move, and has yet to be told. */
  private volatile boolean moved;

  /**
   * One state of the choice.
   *
   * @param time when it was made, in milliseconds, by which all nodes settle on the same one
   */
  public record Version(@Nullable String tabId, long time) {
    private static final Comparator<Version> ORDER =
        Comparator.comparingLong(Version::time).thenComparing(one -> String.valueOf(one.tabId));
  }

  TabChoice(boolean settlesOnConnect, Consumer<Version> onChange) {
    this.settlesOnConnect = settlesOnConnect;
    this.onChange = onChange;
  }

  /** Returns a choice that takes the first tab that the client is connected to. */
  public static TabChoice onConnect() {
    return new TabChoice(true, version -> {});
  }

  /**
   * Returns a choice that follows the focus until the client calls a tool. That suits a catalog,
   * which a client lists long before it has any use for this page.
   */
  public static TabChoice onFirstCall() {
    return new TabChoice(false, version -> {});
  }

  @Nullable String tabId() {
    return version.tabId;
  }

  Version version() {
    return version;
  }

  void onConnected(Publisher publisher) {
    if (settlesOnConnect && tabId() == null) {
      change(publisher.tabId());
    }
  }

  /** Notes where a tool call goes. Only that makes a move final: until then the tab may return. */
  void onToolCall(Publisher publisher) {
    if (!Objects.equals(tabId(), publisher.tabId())) {
      moved |= tabId() != null;
      change(publisher.tabId());
    }
  }

  /** Takes the tab that the client has asked for. */
  void choose(String id) {
    moved = false;
    change(id);
  }

  /** Tells whether the client has yet to be told that it has moved to this publisher. */
  boolean hasMovedTo(Publisher publisher) {
    return moved && Objects.equals(tabId(), publisher.tabId());
  }

  void onMoveReported() {
    moved = false;
  }

  private void change(@Nullable String id) {
    Version next = new Version(id, Math.max(System.currentTimeMillis(), version.time + 1));
    if (!Objects.equals(tabId(), id) && setIfLater(next)) {
      onChange.accept(next);
    }
  }

  /** Takes a version without telling the other nodes. Returns false if it is not a later one. */
  synchronized boolean setIfLater(Version next) {
    if (Version.ORDER.compare(next, version) <= 0) {
      return false;
    }
    version = next;
    links.forEach(FailoverLink::onPublishersChanged);
    return true;
  }

  void addLink(FailoverLink link) {
    links.add(link);
  }

  void removeLink(FailoverLink link) {
    links.remove(link);
  }
}
