package dev.transom.impl.bridge.publication;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.multiplex.MultiplexerConnector;
import dev.transom.impl.bridge.publication.PublicationRegistry.Offer;
import org.jspecify.annotations.Nullable;

/**
 * One registration of an offer by a page. A reload makes a new one, with the same tab id. It
 * changes under the registry's lock, and any thread may read it.
 */
public final class Publisher {
  private final Offer offer;
  private final long since;
  private final MultiplexerConnector connector;
  private final PublishOptions options;
  private volatile @Nullable Tab tab;
  private volatile long focusedAt;
  private volatile State state = State.CONNECTED;

  enum State {
    CONNECTED,
    /** It has left, and its tab may be about to register again. */
    AWAITED,
    GONE
  }

  /**
   * @param since when it came, in milliseconds, by which all nodes put the publishers in one order
   * @param focusedAt when its tab last gained or lost the focus, on the same scale, or 0
   */
  public Publisher(
      Offer offer,
      long since,
      MultiplexerConnector connector,
      PublishOptions options,
      long focusedAt) {
    this.offer = offer;
    this.since = since;
    this.connector = connector;
    this.options = options;
    this.tab = options.tab();
    this.focusedAt = focusedAt;
  }

  public Offer offer() {
    return offer;
  }

  public long since() {
    return since;
  }

  public MultiplexerConnector connector() {
    return connector;
  }

  public boolean validates() {
    return options.validate();
  }

  public @Nullable Tab tab() {
    return tab;
  }

  public long focusedAt() {
    return focusedAt;
  }

  boolean isTab() {
    return tab != null;
  }

  @Nullable String tabId() {
    Tab now = tab;
    return now == null ? null : now.id();
  }

  boolean hasFocus() {
    return isTab() && isConnected() && requireNonNull(tab).focused();
  }

  boolean isConnected() {
    return state == State.CONNECTED;
  }

  State state() {
    return state;
  }

  void setState(State state) {
    this.state = state;
  }

  void setTab(Tab tab, long focusedAt) {
    this.tab = tab;
    this.focusedAt = focusedAt;
  }

  void onReplaced() {
    options.onReplaced().run();
  }
}
