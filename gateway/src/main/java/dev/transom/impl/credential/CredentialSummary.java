package dev.transom.impl.credential;

import java.time.Instant;

/** Says that a credential is stored, without opening it. */
public record CredentialSummary(String principal, String server, Instant savedAt) {}
