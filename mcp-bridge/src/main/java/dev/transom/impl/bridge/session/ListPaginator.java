package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Fetches every page of one of a server's lists.
 *
 * <p>An empty cursor names a page like any other. But some servers end their list with one, and
 * then refuse it or begin again: that is the end too.
 *
 * @param key the member of a result that holds the items
 */
public record ListPaginator(String server, String key, Limits limits) {
  private static final int MAX_PAGES = 1000;

  /** {@code request} takes the params for a page, and returns the response. */
  public Future<List<JsonSlice>> all(Function<ShallowObject, Future<RpcMessage>> request) {
    List<JsonSlice> items = new ArrayList<>();
    return fetch(request, null, items, 1, 0).map(items);
  }

  private Future<Void> fetch(
      Function<ShallowObject, Future<RpcMessage>> request,
      @Nullable JsonSlice cursor,
      List<JsonSlice> items,
      int page,
      long bytes) {
    if (page > MAX_PAGES || bytes > limits.messageBytes()) {
      return Future.failedFuture(
          new RpcException(
              RpcException.BAD_GATEWAY,
              "The server \"%s\" has a list of %s that does not end.".formatted(server, key)));
    }
    return request
        .apply(ShallowObject.none().put("cursor", cursor))
        .compose(
            answer -> {
              RpcException failure = answer.failure();
              boolean mayBePastEnd = cursor != null && "".equals(cursor.string());
              if (failure != null) {
                // A server that has no such items at all does not know the method.
                return failure.code() == RpcException.METHOD_NOT_FOUND
                        || (mayBePastEnd && failure.code() < 0)
                    ? Future.succeededFuture()
                    : Future.failedFuture(failure);
              }
              ShallowObject result = ShallowObject.of(answer.result());
              List<JsonSlice> found = result.elements(key);
              if (mayBePastEnd && !Collections.disjoint(new HashSet<>(items), found)) {
                return Future.succeededFuture();
              }
              items.addAll(found);
              JsonSlice next = result.get("nextCursor");
              return next == null || next.isNull() || next.equals(cursor)
                  ? Future.succeededFuture()
                  : fetch(request, next, items, page + 1, bytes + answer.size());
            });
  }
}
