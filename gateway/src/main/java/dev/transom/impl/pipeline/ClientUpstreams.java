package dev.transom.impl.pipeline;

import dev.transom.impl.bridge.session.ArgumentValidator;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.upstream.SessionCredentials;
import org.jspecify.annotations.Nullable;

/**
 * The upstream sessions that one client's calls run on. A method that takes a call opens what that
 * call needs, and throws an {@link RpcException} if it cannot.
 */
interface ClientUpstreams {
  /** Returns the server that all the calls go to, if that is settled. */
  @Nullable ServerConfig boundServer();

  /** Returns what takes a call: the catalog, or else the server that it is authorized for. */
  CallHandler handler(CallContext call);

  /** Tells whether the upstream session is open, so that no message has to start one. */
  boolean isOpen();

  /** Returns what the client has declared in its latest {@code initialize}. */
  ClientFeatures features();

  /** Returns the client's credentials, or null if these upstreams serve all clients alike. */
  @Nullable SessionCredentials credentials();

  /** Returns the client's calls that wait for a sign-in. Only if it has {@link #credentials}. */
  SignInWaits signInWaits();

  /** Returns what the client's session keeps for approvals, or null if it has no session. */
  default @Nullable SessionApprovals approvals() {
    return null;
  }

  /** Relays a notification. */
  void send(CallContext notification);

  /** Returns the validator that a call has to pass, or null if these upstreams call no tools. */
  @Nullable ArgumentValidator arguments(CallContext call);

  /** Returns the count that limits a call: its session's, or its pool's if it is sessionless. */
  InFlightInterceptor.Counter inFlight(CallContext call);

  /** Tells whether a call brings the input that a sessionless call to its server is waiting for. */
  boolean resumes(CallContext call);
}
