package dev.transom.impl.upstream;

import static java.util.Objects.requireNonNullElse;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.credential.Credential;
import dev.transom.impl.credential.CredentialStore;
import dev.transom.impl.oauth.OAuthClient;
import dev.transom.impl.transport.http.client.BearerTokens;
import io.vertx.core.Future;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Finds the stored credential that a caller may use, gives links its tokens, and tells a
 * principal's sessions when it changes. For any thread.
 */
final class CredentialResolver {
  private static final int MAX_TOKEN_OWNERS = 10_000;
  private static final int TOKENS_PER_OWNER = 3;

  private final CredentialStore store;
  private final OAuthClient oauth;
  private final ConcurrentMap<String, Set<Consumer<String>>> watchers = new ConcurrentHashMap<>();

  /** The latest tokens that were sent, which a server may repeat in an answer. */
  private final Cache<TokenOwner, List<String>> sentTokens =
      Caffeine.newBuilder().maximumSize(MAX_TOKEN_OWNERS).build();

  /** The gateway's own tokens have no principal. */
  private record TokenOwner(String server, @Nullable String principal) {}

  CredentialResolver(CredentialStore store, OAuthClient oauth) {
    this.store = store;
    this.oauth = oauth;
  }

  /** Returns the credential of a caller's principal, unless the caller's origin is not allowed. */
  Future<@Nullable Credential> find(ServerConfig server, Caller caller) {
    return store
        .find(caller.principal(), server)
        .<@Nullable Credential>map(found -> found != null && found.allows(caller) ? found : null);
  }

  @Nullable String whyUnreadable(ServerConfig server, Caller caller) {
    return store.whyUnreadable(caller.principal(), server.name());
  }

  /** Tells whether a stored credential is still its owner's. */
  Future<Boolean> isCurrent(ServerConfig server, String owner, UpstreamCredential credential) {
    return store
        .find(owner, server)
        .map(found -> found != null && found.savedAt().equals(credential.savedAt()));
  }

  /** Notes whether the server refuses a stored credential, unless that has been replaced since. */
  void setRefused(ServerConfig server, String owner, Credential stored, boolean refused) {
    var unused =
        store.update(
            owner,
            server,
            now ->
                now.savedAt().equals(stored.savedAt()) && now.refused() != refused
                    ? now.withRefused(refused)
                    : now);
  }

  /** Tells whether a server wants a person's tokens. One that cannot be reached does not. */
  Future<Boolean> needsTokens(ServerConfig server, Map<String, String> inputs) {
    return oauth.needsSignIn(server, inputs).otherwise(false);
  }

  boolean isKnownToNeedTokens(ServerConfig server) {
    return oauth.isKnownToNeedSignIn(server);
  }

  /** Returns the tokens for one link, each of which is noted before it is sent. */
  BearerTokens tokens(ServerConfig server, UpstreamCredential credential) {
    BearerTokens tokens = oauth.tokens(server, credential.inputs(), credential.owner());
    TokenOwner owner = new TokenOwner(server.name(), credential.owner());
    return new BearerTokens() {
      private volatile @Nullable String last;

      @Override
      public Future<@Nullable String> current() {
        return noted(tokens.current());
      }

      @Override
      public Future<@Nullable String> onChallenge(
          int status, List<String> wwwAuthenticate, @Nullable String rejected) {
        return noted(tokens.onChallenge(status, wwwAuthenticate, rejected));
      }

      private Future<@Nullable String> noted(Future<@Nullable String> token) {
        if (!token.isComplete()) {
          return token.andThen(done -> note(done.result()));
        }
        note(token.result());
        return token;
      }

      private void note(@Nullable String token) {
        if (token != null && !token.equals(last)) {
          last = token;
          sentTokens.asMap().merge(owner, List.of(token), CredentialResolver::latest);
        }
      }
    };
  }

  private static List<String> latest(List<String> earlier, List<String> added) {
    return Stream.concat(added.stream(), earlier.stream())
        .distinct()
        .limit(TOKENS_PER_OWNER)
        .toList();
  }

  List<String> sentTokens(ServerConfig server, UpstreamCredential credential) {
    return requireNonNullElse(
        sentTokens.getIfPresent(new TokenOwner(server.name(), credential.owner())), List.of());
  }

  /** Gives {@code watcher} the server of each changed credential. Returns what stops that. */
  Runnable watch(String principal, Consumer<String> watcher) {
    watchers.compute(
        principal,
        (key, before) -> {
          Set<Consumer<String>> all = before == null ? ConcurrentHashMap.newKeySet(1) : before;
          all.add(watcher);
          return all;
        });
    return () ->
        watchers.computeIfPresent(
            principal, (key, all) -> all.remove(watcher) && all.isEmpty() ? null : all);
  }

  void onChange(String principal, String server) {
    watchers.getOrDefault(principal, Set.of()).forEach(watcher -> watcher.accept(server));
  }
}
