package dev.transom.impl.credential;

/** Names one principal's credential for one server, or for {@link #ALL_SERVERS}. */
record CredentialKey(String principal, String server) {
  /** No server has this name. */
  static final String ALL_SERVERS = "";

  boolean coversAllServers() {
    return server.equals(ALL_SERVERS);
  }
}
