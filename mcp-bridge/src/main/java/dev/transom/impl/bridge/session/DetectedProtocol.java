package dev.transom.impl.bridge.session;

/** What has been found out about how a server wants to be spoken to. For any thread. */
public final class DetectedProtocol {
  /** The findings. */
  public enum Known {
    NOTHING,
    ONLY_SESSIONS,
    /** It takes requests with no session, and has not refused one. */
    SESSIONLESS,
    ONLY_SESSIONLESS
  }

  private volatile Known known = Known.NOTHING;

  public Known known() {
    return known;
  }

  public void remember(Known finding) {
    known = finding;
  }
}
