package dev.transom.impl.pipeline;

import static dev.transom.testing.Messages.exactMessage;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.telemetry.CallSource.Route;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.json.JsonObject;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class ProgramInterceptorTest extends ScriptedServersFixture {
  private static final String CALL = "{id:1,method:'tools/call',params:{name:'a'}}";
  private static final String ODD_CALL =
      """
      {"jsonrpc":"2.0", "id":1,"method":"tools/call","params":{"arguments":\
      {"z":1.10, "limit":500,"big":12345678901234567890123}, "name":"a"}}\
      """;
  private static final String ODD_RESULT =
      """
      {"result":{"z":1.10, "structuredContent":{"n":1e400,"card":"4111"}}, "id":1,"jsonrpc":"2.0"}\
      """;
  private static final Duration CALL_TIME = Limits.DEFAULTS.call();

  private final List<InterceptedCall> seen = new ArrayList<>();
  private final Promise<JsonObject> later = Promise.promise();
  private InterceptedCall.Handler handler = InterceptedCall::proceed;
  private TestClient client;

  @Override
  protected List<InterceptedCall.Handler> programInterceptors() {
    return List.of(
        call -> {
          seen.add(call);
          return handler.handle(call);
        },
        InterceptedCall::proceed);
  }

  @BeforeEach
  void initialize() {
    configure(256, 9999, server("s", ToolFilter.ALL));
    client =
        new TestClient(
            sessions, context, CallSource.of(Caller.LOCAL_USER, Route.HTTP, "s"), newRecorder());
    client.send(INITIALIZE);
    lastLink().sent.take();
    lastLink().receive(INITIALIZED);
    client.received.take();
  }

  @Test
  void keepsTheBytesOfWhatItOnlyReads() {
    handler =
        call -> {
          assertThat(call.arguments().getInteger("limit")).isEqualTo(500);
          return call.proceed().map(JsonObject::copy);
        };

    client.send(exactMessage(ODD_CALL));
    assertThat(lastLink().sent.takeOne()).hasToString(ODD_CALL);
    lastLink().receive(exactMessage(ODD_RESULT));
    assertThat(client.received.takeOne()).hasToString(ODD_RESULT);
  }

  @Test
  void keepsTheOtherBytesOfWhatItChanges() {
    handler =
        call -> {
          call.arguments().put("limit", 10);
          return call.proceed()
              .andThen(done -> done.result().getJsonObject("structuredContent").put("card", "*"));
        };

    client.send(exactMessage(ODD_CALL));
    assertThat(lastLink().sent.takeOne()).hasToString(ODD_CALL.replace("500", "10"));
    lastLink().receive(exactMessage(ODD_RESULT));
    assertThat(client.received.takeOne()).hasToString(ODD_RESULT.replace("4111", "*"));
  }

  @Test
  void addsArgumentsToACallThatHasNone() {
    handler =
        call -> {
          call.arguments().put("user", call.caller().principal());
          return call.proceed();
        };

    client.send(CALL);

    lastLink().sent.expect("{id:1,method:'tools/call',params:{name:'a',arguments:{user:'local'}}}");
  }

  @Test
  void passesAServersErrorOnAsItCameOrReplacesIt() {
    String error =
        "{\"error\":{\"message\":\"No\", \"code\":7,\"more\":1.10},\"id\":1,\"jsonrpc\":\"2.0\"}";
    client.send(CALL);
    lastLink().receive(exactMessage(error));
    assertThat(client.received.takeOne()).hasToString(error);

    handler = call -> call.proceed().otherwise(JsonObject.of("isError", true));
    client.send(CALL);
    lastLink().receive(exactMessage(error));
    client.received.expect("{id:1,result:{isError:true}}");
  }

  static Stream<InterceptedCall.Handler> faults() {
    return Stream.of(
        call -> {
          throw new IllegalStateException("secret");
        },
        call -> {
          throw new NoClassDefFoundError("secret");
        },
        call -> null,
        call -> Future.succeededFuture(),
        call -> Future.failedFuture("secret"),
        call -> Future.succeededFuture(JsonObject.of("secret", new Object())),
        call -> {
          call.params().put("name", "secret");
          return call.proceed();
        });
  }

  @ParameterizedTest
  @MethodSource("faults")
  void aFaultFailsOnlyItsCallAndKeepsItsText(InterceptedCall.Handler faulty) {
    client.send("{id:2,method:'tools/list'}");
    handler = faulty;

    client.send(CALL);

    RpcMessage response = client.received.takeOne();
    assertThat(response.failure().code()).isEqualTo(RpcException.INTERNAL_ERROR);
    assertThat(response.toString()).contains("An interceptor").doesNotContain("secret");
    lastLink().sent.expect("{id:2,method:'tools/list'}");
    lastLink().receive("{id:2,result:{tools:[]}}");
    client.received.expect("{id:2,result:{tools:[]}}");
  }

  @Test
  void aHandlerOfTheResultThatThrowsFailsOnlyItsCall() {
    handler = call -> call.proceed().map(result -> result.getJsonObject("none").copy());
    client.send(CALL);

    lastLink().receive("{id:1,result:{}}");

    client.received.expectError("1", RpcException.INTERNAL_ERROR, "An interceptor");
    assertThat(lastLink().closeReason()).isNull();
  }

  @Test
  void aCallWithNoIdCannotPassARefusal() {
    handler = call -> Future.failedFuture(RpcException.forbidden("Not now."));

    client.send("{method:'tools/call',params:{name:'a'}}");
    client.send(CALL);

    client.received.expectError("1", 403, "Not now.");
    lastLink().sent.expectNothing();
  }

  @ParameterizedTest
  @ValueSource(strings = {"{\"a\":{\"path\":\"/etc\",\"path\":\"/tmp\"}}", "[1]"})
  void refusesArgumentsThatTheServerMightReadInAnotherWay(String arguments) {
    handler = call -> call.arguments().isEmpty() ? later.future() : call.proceed();

    client.send(
        exactMessage(
            "{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"tools/call\",\"params\":{\"arguments\":%s}}"
                .formatted(arguments)));

    client.received.expectError("1", RpcException.INVALID_PARAMS, "\"arguments\"");
    lastLink().sent.expectNothing();
  }

  @Test
  void goesOnFromAnotherThreadAndOnlyOnce() {
    handler = call -> later.future();
    client.send(CALL);
    InterceptedCall call = seen.get(0);

    Future<JsonObject> first = CompletableFuture.supplyAsync(call::proceed).join();
    assertThat(call.proceed().cause()).hasMessageContaining("only once");
    lastLink().sent.expect(CALL);
    lastLink().receive("{id:1,result:{n:1}}");
    CompletableFuture.runAsync(() -> later.complete(first.result().put("n", 2))).join();

    client.received.expect("{id:1,result:{n:2}}");
  }

  @Test
  void aCallThatIsCancelledWhileItWaitsNeverRuns() {
    handler = call -> later.future();
    client.send("{id:1,method:'tools/call',params:{name:'%s'}}".formatted("a".repeat(20_000)));
    assertThat(MemoryReservation.total(vertx)).isPositive();

    client.send("{method:'notifications/cancelled',params:{requestId:1}}");

    assertThat(seen.get(0).ended().succeeded()).isTrue();
    assertThat(seen.get(0).proceed().cause()).hasMessageContaining("cancelled");
    later.complete(new JsonObject());
    clock.advance(CALL_TIME);
    lastLink().sent.expectNothing();
    client.received.expectNothing();
    assertThat(MemoryReservation.total(vertx)).isZero();
  }

  @Test
  void anInterceptorThatNeverAnswersFailsItsCall() {
    handler = call -> later.future();
    client.send(CALL);
    clock.advance(CALL_TIME);
    client.received.expectError("1", 504, "The call has not run.");

    handler = call -> call.proceed().compose(result -> later.future());
    client.send(CALL);
    lastLink().receive("{id:1,result:{}}");
    clock.advance(CALL_TIME);
    client.received.expectError("1", 504, "The call has been passed on.");
  }

  @Test
  void theServersTimeStartsAfterTheWait() {
    Duration almost = CALL_TIME.minusSeconds(1);
    handler = call -> later.future().compose(done -> call.proceed());
    client.send(CALL);
    clock.advance(almost);
    later.complete();
    clock.advance(almost);

    lastLink().receive("{id:1,result:{}}");

    client.received.expect("{id:1,result:{}}");
  }

  @Test
  void anAnswerInTheServersPlaceCancelsItsWork() {
    handler = call -> later.future();
    client.send(CALL);
    var unused = seen.get(0).proceed();
    lastLink().sent.expect(CALL);

    later.complete(JsonObject.of("cached", true));

    client.received.expect("{id:1,result:{cached:true}}");
    assertThat(lastLink().sent.takeOne().isCancellation()).isTrue();
  }

  @Test
  void aCallThatHasWaitedIsAuthorizedAgain() {
    handler = call -> later.future().compose(done -> call.proceed());
    client.send(CALL);
    configure(256, 9999);

    later.complete();

    client.received.expectError("1", 503, "config");
    lastLink().sent.expectNothing();
  }

  @ParameterizedTest
  @CsvSource({"2025-11-25, false", "2025-11-25, true", "2026-07-28, false", "2026-07-28, true"})
  void seesTheCatalogsCallsUnderTheirRealNamesAndSharesNoList(String revision, boolean published) {
    Script script = new Script(tool("open"), tool("secret"));
    if (published) {
      configure(256, 9999);
      script.publish("real");
    } else {
      configure(256, 9999, script.configured("real", true, ToolFilter.ALL));
    }
    handler =
        call ->
            call.proceed()
                .map(
                    result -> {
                      if (result.containsKey("tools") && !call.caller().address().isEmpty()) {
                        result.getJsonArray("tools").remove(1);
                      }
                      return result;
                    });
    Caller guest = new Caller("127.0.0.2", null, null, Caller.LOCAL_USER.authentication());
    Client other = new Client(WITH_SESSIONS, CallSource.of(guest, Route.HTTP, null), "{}");
    Client catalog = catalog(revision);

    // Both ask in one turn, and so would share a request.
    other.endpoint.send("{id:1,method:'tools/list'}");
    assertThat(catalog.tools()).containsExactly("real__open", "real__secret");
    assertThat(listed(other.received.takeOne(), "tools", "name")).containsExactly("real__open");

    seen.clear();
    catalog.call("real__open");
    assertThat(seen)
        .map(call -> call.server() + " " + call.request().toolName())
        .containsExactly("real open");
  }

  @Test
  void itsOwnResultIsCompleteAndPrivateForASessionlessClient() {
    configure(256, 9999, new Script().configured("s"));
    handler = call -> Future.succeededFuture(JsonObject.of("tools", List.of()));

    RpcMessage list = client(SESSIONLESS, "s", "{}").ask("tools/list", "{}");

    assertThat(list.result().stringMember("resultType")).isEqualTo("complete");
    assertThat(list.result().stringMember("cacheScope")).isEqualTo("private");
  }
}
