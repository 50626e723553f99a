package dev.transom.impl.bridge.session;

/** What has been found out about how a server wants to be spoken to. For any thread. */
public final class DetectedProtocol {
  /** The findings. */
  public enum Support {
    UNKNOWN,
    ONLY_SESSIONS,
    /** It takes requests with no session, and has not refused one. */
    SESSIONLESS,
    ONLY_SESSIONLESS
  }

  private volatile Support support = Support.UNKNOWN;

  public Support support() {
    return support;
  }

  public void set(Support finding) {
    support = finding;
  }
}
