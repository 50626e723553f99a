package dev.transom.impl.transport.http.client;

/**
 * Remembers which transport a server last used, so that its next link tries that first. All links
 * to the server share one, on any event loop.
 */
public final class TransportHint {
  private volatile boolean sse;

  /** Takes the first guess: HTTP+SSE, or else Streamable HTTP. */
  public TransportHint(boolean sse) {
    this.sse = sse;
  }

  boolean isSse() {
    return sse;
  }

  void setSse(boolean sse) {
    this.sse = sse;
  }
}
