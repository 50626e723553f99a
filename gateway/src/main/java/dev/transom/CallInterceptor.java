package dev.transom;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import org.jspecify.annotations.Nullable;

/**
 * Sees each call on its way to a server, and can pass it, refuse it, hold it, or change its
 * arguments or its result. Add one with {@link Transom.Builder#interceptor}.
 *
 * <pre>{@code
 * builder.interceptor(call ->
 *     "delete".equals(call.tool()) && call.origin() != null
 *         ? call.refuse("A page may not delete.")
 *         : call.proceed());
 * }</pre>
 *
 * <p>It runs after the gateway's own checks, on every route. A call through the catalog comes under
 * the real names of its server and its tool. Notifications, {@code initialize}, {@code ping} and
 * {@code server/discover} do not come here.
 *
 * <p>It is called on the gateway's event loops, on several at once. So it must be thread-safe, and
 * must not block. Its future may complete on any thread.
 */
@FunctionalInterface
public interface CallInterceptor {
  /**
   * Handles one call. Whatever it does not change in the arguments and the result keeps its bytes.
   *
   * <p>An exception, a null or a failed future fails this call alone. The cause is logged, and the
   * caller is told its text only if it is a {@link CallException}. An interceptor that takes {@code
   * callSeconds} before it proceeds, or after it has the result, fails the call with error 504.
   *
   * @param call the call, with the ways to go on
   * @return the result for the caller: that of {@link Call#proceed}, changed or not, or another
   */
  Future<JsonObject> intercept(Call call);

  /** One call. Its methods may be called on any thread. */
  interface Call {
    /**
     * Returns who calls.
     *
     * @return the caller's principal, which is {@code local} for this program and where there is no
     *     authentication
     */
    String principal();

    /**
     * Returns the page that calls.
     *
     * @return its origin, or null for the console and for a caller that is no page
     */
    @Nullable String origin();

    /**
     * Returns the server that is called.
     *
     * @return its name, as it is configured, mounted or published
     */
    String server();

    /**
     * Returns what is asked for.
     *
     * @return the MCP method, such as {@code tools/call} or {@code tools/list}
     */
    String method();

    /**
     * Returns the tool that is called.
     *
     * @return its name at its server, or null unless the method is {@code tools/call}
     */
    @Nullable String tool();

    /**
     * Returns the arguments of a tool or a prompt. To change them, change this object before {@link
     * #proceed}. A decimal in it is a {@link java.math.BigDecimal}.
     *
     * @return the same object each time, which is empty if the call has no arguments
     */
    JsonObject arguments();

    /**
     * Returns all the params, such as a resource's {@code uri}.
     *
     * @return a read-only object, as it came to this interceptor
     */
    JsonObject params();

    /**
     * Passes the call to the next interceptor, or to the server. It may be called once.
     *
     * @return the result, which may be changed in place. The future fails with a {@link
     *     CallException} if the answer is an error, or if the call has ended without one
     */
    Future<JsonObject> proceed();

    /**
     * Refuses the call with error 403. Return the future from {@link CallInterceptor#intercept}.
     *
     * @param reason what the caller is told
     * @return a future that has failed with a {@link CallException}
     */
    default Future<JsonObject> refuse(String reason) {
      return Future.failedFuture(new CallException(403, reason));
    }

    /**
     * Tells an interceptor that waits when it can stop.
     *
     * @return a future that succeeds when the call is over: answered, cancelled or timed out
     */
    Future<Void> ended();
  }
}
