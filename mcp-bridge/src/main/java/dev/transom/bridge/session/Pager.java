package dev.transom.bridge.session;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Fetches every page of one of a server's lists.
 *
 * @param key the member of a result that holds the items
 */
public record Pager(String server, String key, Limits limits) {
  private static final int MOST_PAGES = 1000;

  /** {@code ask} takes the params for a page, and returns the response. */
  public Future<List<JsonText>> all(Function<Members, Future<Message>> ask) {
    List<JsonText> items = new ArrayList<>();
    return fetch(ask, null, items, 1, 0).map(items);
  }

  private Future<Void> fetch(
      Function<Members, Future<Message>> ask,
      @Nullable JsonText cursor,
      List<JsonText> items,
      int page,
      long bytes) {
    if (page > MOST_PAGES || bytes > limits.messageBytes()) {
      return Future.failedFuture(
          new Failure(
              Failure.BAD_GATEWAY,
              "The server \"%s\" has a list of %s that does not end.".formatted(server, key)));
    }
    return ask.apply(Members.none().put("cursor", cursor))
        .compose(
            answer -> {
              Failure failure = answer.failure();
              if (failure != null) {
                // A server that has no such items at all does not know the method.
                return failure.code() == Failure.METHOD_NOT_FOUND
                    ? Future.succeededFuture()
                    : Future.failedFuture(failure);
              }
              Members result = Members.of(answer.result());
              items.addAll(result.elements(key));
              JsonText next = result.get("nextCursor");
              return next == null
                      || next.isNull()
                      || "".equals(next.string())
                      || next.equals(cursor)
                  ? Future.succeededFuture()
                  : fetch(ask, next, items, page + 1, bytes + answer.size());
            });
  }
}
