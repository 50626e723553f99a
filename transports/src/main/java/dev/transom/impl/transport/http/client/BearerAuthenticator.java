package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpClientResponse;
import java.net.URI;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Brings a link's {@link BearerTokens} to its event loop, and keeps them to its origin. */
final class BearerAuthenticator {
  private static final String CHALLENGE = "WWW-Authenticate";
  private static final Pattern SENDABLE = Pattern.compile("[!-~][ -~]*");
  private static final Pattern INSUFFICIENT_SCOPE =
      Pattern.compile("(?i)\\berror\\s*=\\s*\"?insufficient_scope\\b");

  private final BearerTokens tokens;
  private final URI server;
  private final Context context;
  private final UpstreamLog log;
  private @Nullable String last;

  BearerAuthenticator(BearerTokens tokens, URI server, Context context, UpstreamLog log) {
    this.tokens = tokens;
    this.server = server;
    this.context = context;
    this.log = log;
  }

  /** Tells whether a response says that its request has not run, and that a token may help. */
  static boolean isChallenge(HttpClientResponse head) {
    return head.statusCode() == 401
        || (head.statusCode() == 403
            && head.headers().getAll(CHALLENGE).stream()
                .anyMatch(INSUFFICIENT_SCOPE.asPredicate()));
  }

  boolean covers(URI url) {
    return RedirectableUrl.isSameOrigin(server, url);
  }

  /** Returns the token that was given last. */
  @Nullable String last() {
    return last;
  }

  Future<@Nullable String> current() {
    return take(tokens.current());
  }

  Future<@Nullable String> onChallenge(HttpClientResponse head, @Nullable String rejected) {
    List<String> challenges = head.headers().getAll(CHALLENGE);
    return take(tokens.onChallenge(head.statusCode(), challenges, rejected));
  }

  /** Copies the outcome, since a future runs its listeners on the context that it belongs to. */
  private Future<@Nullable String> take(Future<@Nullable String> given) {
    Promise<@Nullable String> own = Promise.promise();
    if (given.isComplete()) {
      complete(own, given);
    } else {
      given.onComplete(done -> context.runOnContext(v -> complete(own, given)));
    }
    return own.future();
  }

  private void complete(Promise<@Nullable String> own, Future<@Nullable String> given) {
    String token = given.result();
    if (given.failed()) {
      own.fail(RpcException.of(given.cause()));
    } else if (token == null || token.equals(last)) {
      own.complete(token);
    } else if (SENDABLE.matcher(token).matches()) {
      last = token;
      log.maskToken(token);
      own.complete(token);
    } else {
      String what = "cannot be called: its access token has characters that no header can hold.";
      own.fail(log.errors().badGateway(what));
    }
  }
}
