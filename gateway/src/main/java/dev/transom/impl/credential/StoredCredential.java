package dev.transom.impl.credential;

import dev.transom.impl.config.ServerConfig;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * All that the store has under one {@link CredentialKey}.
 *
 * @param content null if there is no row, or one that does not open
 * @param chars the size of the sealed row, or 0 if there is none
 * @param revokedAt when an admin last revoked it
 */
record StoredCredential(
    CredentialCodec.@Nullable Content content, int chars, @Nullable Instant revokedAt) {
  static final StoredCredential NONE = new StoredCredential(null, 0, null);

  boolean hasRow() {
    return chars > 0;
  }

  boolean isUnreadable() {
    return hasRow() && content == null;
  }

  /** Returns the credential, unless it was given for another destination than the server's. */
  @Nullable Credential credentialFor(ServerConfig server) {
    return content != null && content.destination().equals(CredentialCodec.destinationOf(server))
        ? content.credential()
        : null;
  }
}
