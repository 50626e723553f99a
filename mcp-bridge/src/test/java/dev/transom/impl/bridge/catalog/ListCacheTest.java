package dev.transom.impl.bridge.catalog;

import static dev.transom.impl.bridge.catalog.ListType.RESOURCES;
import static dev.transom.impl.bridge.catalog.ListType.TOOLS;
import static dev.transom.testing.Messages.message;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.TestLimits;
import io.vertx.core.Future;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

class ListCacheTest extends CatalogFixture {
  private static final Duration TIMEOUT = Duration.ofSeconds(4);
  private static final Duration START = Duration.ofSeconds(20);

  private Future<MergedList> tools() {
    Future<MergedList> tools = cache.current(TOOLS, CAUSE);
    runTasks();
    return tools;
  }

  private List<String> names(Future<MergedList> merged) {
    runTasks();
    assertThat(merged.succeeded()).isTrue();
    return merged.result().parts().stream().flatMap(list -> list.items.keySet().stream()).toList();
  }

  @Test
  void asksAgainEachTimeAndLeavesOutAServerThatFails() {
    server("a").lists(TOOLS, "one");
    server("down");
    assertThat(names(tools())).containsExactly("a__one");

    server("a").lists(TOOLS, "two");

    assertThat(names(tools())).containsExactly("a__two");
    assertThat(changes).isEmpty();
  }

  @Test
  void aSlowServerHasItsLastListAndALateDifferenceIsAnnounced() {
    FakeServer slow = server("slow").lists(TOOLS, "old");
    tools();
    slow.lists(TOOLS, "new").silent = true;

    Future<MergedList> first = tools();
    assertThat(first.isComplete()).isFalse();
    clock.advance(TIMEOUT);
    assertThat(names(first)).containsExactly("slow__old");
    assertThat(names(tools())).containsExactly("slow__old");

    slow.answer(slow.calls.get(1));
    assertThat(changes).containsExactly("tools");
  }

  @Test
  void theFirstListWaitsTwentySecondsAndThenAnnouncesALateServer() {
    server("quick").lists(TOOLS, "one");
    FakeServer late = server("late").lists(TOOLS, "two");
    late.silent = true;

    Future<MergedList> first = tools();
    clock.advance(START.minusMillis(1));
    assertThat(first.isComplete()).isFalse();
    clock.advance(Duration.ofMillis(1));
    assertThat(names(first)).containsExactly("quick__one");

    late.silent = false;
    late.answer(late.calls.get(0));
    assertThat(changes).containsExactly("tools");
    assertThat(names(tools())).containsExactly("quick__one", "late__two");
  }

  @Test
  void noLaterListOfAnyTypeWaitsForASilentServerEvenWhenItsRequestsTimeOut() {
    FakeServer silent = server("silent");
    silent.silent = true;
    tools();
    clock.advance(START);

    assertThat(names(tools())).isEmpty();
    assertThat(names(cache.current(RESOURCES, CAUSE))).isEmpty();
    silent.calls.forEach(call -> call.refuse(new RpcException(RpcException.TIMEOUT, "Late.")));
    assertThat(names(tools())).isEmpty();
    assertThat(names(cache.current(RESOURCES, CAUSE))).isEmpty();
  }

  @Test
  void laterSessionsWaitOnlyBrieflyForASilentServerUntilItAnswers() {
    FakeServer server = server("a").lists(TOOLS, "one");
    server.silent = true;
    tools();
    clock.advance(START);

    cache = newCache(Limits.DEFAULTS);
    Future<MergedList> brief = tools();
    clock.advance(TIMEOUT);
    assertThat(names(brief)).isEmpty();

    server.answer(server.calls.get(1));
    cache = newCache(Limits.DEFAULTS);
    Future<MergedList> patient = tools();
    clock.advance(START.minusMillis(1));
    server.answer(server.calls.get(2));
    assertThat(names(patient)).containsExactly("a__one");
  }

  @Test
  void aServerThatHasAnsweredOneListHasOnlyTheUsualTimeForAnother() {
    FakeServer server = server("a").lists(TOOLS, "one");
    server.silent = true;
    tools();
    Future<MergedList> ignored = cache.current(RESOURCES, CAUSE);
    clock.advance(Duration.ofSeconds(6));

    server.answer(server.calls.get(0));
    assertThat(ignored.isComplete()).isFalse();
    clock.advance(TIMEOUT);

    assertThat(names(ignored)).isEmpty();
  }

  @Test
  void aLostRequestDoesNotTakeBackWhatALaterOneHasBrought() {
    FakeServer server = server("a").lists(TOOLS, "new");
    server.silent = true;
    tools();
    clock.advance(START);
    server.silent = false;
    tools();
    changes.clear();

    server.calls.get(0).refuse(RpcException.unavailable("Timed out."));
    server.silent = true;
    Future<MergedList> later = tools();
    clock.advance(TIMEOUT);

    assertThat(names(later)).containsExactly("a__new");
    assertThat(changes).isEmpty();
  }

  @Test
  void aServerThatNeverAnswersIsSentOnlyAFewRequests() {
    server("a").silent = true;
    for (int n = 0; n < 10; n++) {
      tools();
      clock.advance(START);
    }

    assertThat(server("a").calls).hasSize(3);
  }

  @Test
  void thoseWhoAskDuringARequestShareTheNext() {
    FakeServer server = server("a").lists(TOOLS, "before");
    server.silent = true;
    Future<MergedList> first = tools();
    List<Future<MergedList>> later = List.of(tools(), tools(), tools());

    server.answer(server.calls.get(0));
    server.lists(TOOLS, "after").answer(server.calls.get(1));

    assertThat(names(first)).containsExactly("a__before");
    assertThat(later).allSatisfy(one -> assertThat(names(one)).containsExactly("a__after"));
    assertThat(server.calls).hasSize(2);
  }

  @Test
  void aServerThatFailsShowsNothingAndKeepsItsUris() {
    server("a").lists(RESOURCES, "doc://1");
    names(cache.current(RESOURCES, CAUSE));
    server("a").results.clear();

    assertThat(names(cache.current(RESOURCES, CAUSE))).isEmpty();
    assertThat(cache.last(RESOURCES, CAUSE).serversListing("doc://1")).containsExactly("a");
  }

  @Test
  void catalogsThatWereGivenEqualListsKeepOne() {
    server("a").lists(TOOLS, "one");
    MergedList first = tools().result();
    cache = newCache(Limits.DEFAULTS);
    assertThat(tools().result()).isSameAs(first);

    server("b").lists(TOOLS, "two");
    assertThat(tools().result().of("a")).isSameAs(first.of("a"));
  }

  @Test
  void clientsWithOtherCapabilitiesHaveListsOfTheirOwn() {
    server("a").lists(TOOLS, "one");
    tools();
    RpcMessage other =
        message(
            "{id:1,method:'ping',params:{_meta:{'io.modelcontextprotocol/clientCapabilities':{roots:{}}}}}");

    assertThat(cache.last(TOOLS, other).parts()).isEmpty();
  }

  @Test
  void leavesOutTheLargestListWhenAllAreTooLarge() {
    cache = newCache(TestLimits.withBufferBytes(100_000));
    server("large").lists(TOOLS, "x".repeat(35_000));
    server("small").lists(TOOLS, "one");
    server("medium").lists(TOOLS, "y".repeat(25_000));

    assertThat(names(tools())).map(QualifiedNames::prefixOf).containsExactly("small", "medium");
  }

  @Test
  void dropsItsListsWhenMemoryRunsOutAndRemembersTheViews() {
    Limits limits = TestLimits.withBufferBytes(100_000);
    cache = newCache(limits);
    server("a")
        .results
        .put(
            TOOLS.method,
            "{tools:[{name:'show',title:'%s',_meta:{ui:{resourceUri:'ui://v'}}}]}"
                .formatted("x".repeat(70_000)));
    tools();

    new MemoryReservation(context, limits, () -> {}).set(50_000);
    runTasks();

    assertThat(cache.last(TOOLS, CAUSE).parts()).isEmpty();
    assertThat(cache.views(CAUSE).serversListing("show")).containsExactly("a");
  }

  @Test
  void countsNothingOnceClosed() {
    server("a")
        .results
        .put(TOOLS.method, "{tools:[{name:'show',_meta:{ui:{resourceUri:'ui://v'}}}]}");
    tools();
    assertThat(kept.bytes()).isPositive();

    cache.close();

    assertThat(kept.bytes()).isZero();
    assertThat(clock.pendingTimers()).isZero();
  }
}
