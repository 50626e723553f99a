package dev.transom.impl.oauth;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Who the gateway is to an issuer.
 *
 * @param secret that of a registered client. A configured client's stays in the config
 * @param authMethods the ways in which the issuer lets it authenticate, or none if unknown
 */
record ClientIdentity(Source source, String id, @Nullable String secret, List<String> authMethods) {
  static final String NONE = "none";
  static final String BASIC = "client_secret_basic";
  static final String POST = "client_secret_post";

  /** Where the client comes from. The names are stored. */
  enum Source {
    CONFIGURED,
    DOCUMENT,
    REGISTERED
  }

  /** Returns how a client with a secret sends it, or that the issuer takes none. */
  String methodForSecret() {
    return Stream.of(BASIC, POST, NONE).filter(authMethods::contains).findFirst().orElse(BASIC);
  }

  void writeTo(Map<String, String> fields) {
    fields.put("clientSource", source.name());
    fields.put("clientId", id);
    fields.put(
        "authMethods",
        String.join(" ", Stream.of(BASIC, POST, NONE).filter(authMethods::contains).toList()));
    if (secret != null) {
      fields.put("clientSecret", secret);
    }
  }

  static ClientIdentity read(Map<String, String> fields) {
    return new ClientIdentity(
        Source.valueOf(Objects.requireNonNull(fields.get("clientSource"))),
        Objects.requireNonNull(fields.get("clientId")),
        fields.get("clientSecret"),
        List.of(fields.getOrDefault("authMethods", "").split(" ", -1)));
  }

  @Override
  public String toString() {
    return id;
  }
}
