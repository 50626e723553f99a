package dev.transom.impl.oauth;

import io.vertx.core.json.JsonObject;
import java.net.URI;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A sign-in that has begun. The browser holds it, sealed, so the gateway keeps nothing meanwhile
 * and any node can finish it.
 *
 * @param owner a digest of the principal, the server and its destination
 * @param requiresIss whether the issuer has promised to name itself in its answer
 */
record PendingAuthorization(
    String owner,
    String state,
    String verifier,
    URI redirectUri,
    boolean requiresIss,
    TokenSource source,
    Instant expiresAt) {
  private static final int VERSION = 1;

  String encode() {
    return new JsonObject()
        .put("version", VERSION)
        .put("owner", owner)
        .put("state", state)
        .put("verifier", verifier)
        .put("redirectUri", redirectUri.toString())
        .put("requiresIss", requiresIss)
        .put("issuer", source.issuer())
        .put("resource", source.resource())
        .put("source", new JsonObject(new HashMap<>(source.fields())))
        .put("expiresAt", expiresAt.getEpochSecond())
        .encode();
  }

  /** Returns null if it is of another version. */
  static @Nullable PendingAuthorization decode(String text) {
    JsonObject json = new JsonObject(text);
    if (json.getInteger("version", 0) != VERSION) {
      return null;
    }
    Map<String, String> fields = new HashMap<>();
    json.getJsonObject("source").forEach(one -> fields.put(one.getKey(), (String) one.getValue()));
    return new PendingAuthorization(
        json.getString("owner"),
        json.getString("state"),
        json.getString("verifier"),
        URI.create(json.getString("redirectUri")),
        json.getBoolean("requiresIss"),
        TokenSource.read(json.getString("issuer"), json.getString("resource"), fields),
        Instant.ofEpochSecond(json.getLong("expiresAt")));
  }

  @Override
  public String toString() {
    return "PendingAuthorization[" + source.issuer() + "]";
  }
}
