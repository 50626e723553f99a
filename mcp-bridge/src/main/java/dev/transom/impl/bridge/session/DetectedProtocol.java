package dev.transom.impl.bridge.session;

/** Remembers whether a server has sessions, is sessionless, or is both. For any thread. */
public final class DetectedProtocol {
  /** What a server has been found to support. */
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

  public void set(Support detected) {
    support = detected;
  }
}
