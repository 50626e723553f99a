package dev.transom.impl.bridge.session;

import static dev.transom.testing.Messages.message;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Future;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class ListPaginatorTest {
  /** Lists a server that has these answers by cursor. The first page is under "null". */
  private static Future<List<JsonSlice>> list(Map<String, String> answers) {
    return new ListPaginator("s", "tools", Limits.DEFAULTS)
        .all(
            params ->
                Future.succeededFuture(
                    message("{id:1," + answers.get("" + params.string("cursor")) + "}")));
  }

  private static String page(int item, String next) {
    return "result:{tools:[" + item + "],nextCursor:" + next + "}";
  }

  @Test
  void anEmptyCursorNamesTheNextPage() {
    var pages = Map.of("null", page(1, "''"), "", page(2, "'c'"), "c", page(3, "null"));
    assertThat(list(pages).result()).hasToString("[1, 2, 3]");
  }

  @Test
  void aServerThatEndsItsListWithAnEmptyCursorListsEachItemOnce() {
    for (String again : List.of(page(1, "'c'"), "error:{code:-32602,message:'No such page.'}")) {
      var pages = Map.of("null", page(1, "'c'"), "c", page(2, "''"), "", again);
      assertThat(list(pages).result()).hasToString("[1, 2]");
    }
  }

  @Test
  void aPageThatCannotBeFetchedFailsTheList() {
    var pages = Map.of("null", page(1, "''"), "", "error:{code:502,message:'Down.'}");
    assertThat(list(pages).cause()).hasMessage("Down.");
  }
}
