package dev.transom.impl.bridge.catalog;

import static dev.transom.impl.bridge.catalog.ListType.RESOURCES;
import static dev.transom.testing.Messages.exactMessage;
import static dev.transom.testing.Messages.message;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.session.CallHandler.Call;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CatalogTest extends CatalogFixture {
  private final List<RpcMessage> answers = new ArrayList<>();

  private static RpcMessage toolCall(String params) {
    return exactMessage(
        "{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"tools/call\",\"params\":%s}".formatted(params));
  }

  /** Returns the request that the server {@code b} gets for a call to the catalog. */
  private RpcMessage forward(RpcMessage request) {
    server("b").silent = true;
    new Catalog(context, this, this, cache, kept).call(new Call(request, answers::add));
    runTasks();
    return lastCall().request();
  }

  private Call lastCall() {
    List<Call> calls = server("b").calls;
    return calls.get(calls.size() - 1);
  }

  @Test
  void aCallReachesItsServerWithOnlyTheNameChanged() {
    String params = "{ \"name\": \"%s\", \"arguments\": {\"n\": 1.10, \"task\": {}} }";

    RpcMessage forwarded = forward(toolCall(params.formatted("b__add")));

    assertThat(forwarded).hasToString(toolCall(params.formatted("add")).toString());
    assertThat(forwarded.toolName()).isEqualTo("add");
    assertThat(forwarded.arguments()).hasToString("{\"n\": 1.10, \"task\": {}}");
  }

  @ParameterizedTest
  @ValueSource(strings = {"\"task\":{}", "\"t\\u0061sk\":{}", "\"task\":null,\"task\":{}"})
  void aCallThatAsksToBeATaskRunsAsAPlainOne(String task) {
    RpcMessage forwarded = forward(toolCall("{\"name\":\"b__add\",%s}".formatted(task)));

    assertThat(forwarded.params()).hasToString("{\"name\":\"add\"}");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"\"uri\":\"%s\"", "\"ur\\u0069\":\"%s\"", "\"resource\":{\"uri\":\"%s\"}"})
  void aLinkToWhatAnotherServerListsGetsAnAlias(String link) {
    server("a").lists(RESOURCES, "doc://same");
    cache.current(RESOURCES, CAUSE);
    runTasks();
    forward(toolCall("{\"name\":\"b__add\"}"));
    String response = "{\"jsonrpc\":\"2.0\",\"id\":7,\"result\":{\"content\":[{" + link + "}]}}";

    lastCall().sink().accept(exactMessage(response.formatted("doc://same")).withId(CAUSE.id()));

    assertThat(answers.get(0).toString()).contains(QualifiedNames.alias("b") + "doc://same");
  }

  @Test
  void aResultWithNoLinkIsPassedOnAsItIs() {
    forward(toolCall("{\"name\":\"b__add\"}"));
    RpcMessage response = message("{id:1,result:{content:[{type:'text',text:'uri'}]}}");

    lastCall().sink().accept(response);

    assertThat(response.mayHaveUri()).isFalse();
    assertThat(answers).containsExactly(response);
  }
}
