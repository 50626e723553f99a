package dev.transom.impl.bridge.publication;

import static dev.transom.impl.bridge.publication.TabTools.LIST_TABS;
import static dev.transom.impl.bridge.publication.TabTools.USE_TAB;
import static dev.transom.testing.Messages.json;
import static dev.transom.testing.Messages.tree;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.transom.impl.bridge.publication.PublicationRegistry.Offer;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import org.junit.jupiter.api.Test;

class TabToolsTest extends TabFixture {
  @Test
  void areListedWhileThereAreSeveralTabsAndThroughAReload() {
    Page own = open("a");
    Session session = session();
    assertThat(session.tools(own)).containsExactly("add", "typed");

    Page other = open("b");
    session.received.expect(CHANGED);
    assertThat(session.tools(own)).containsExactly("add", "typed", LIST_TABS, USE_TAB);

    other.leave();
    open("b").leave();
    session.received.expectNothing();
    clock.advance(WAIT);
    session.received.expect(CHANGED);
    assertThat(session.tools(own)).containsExactly("add", "typed");
  }

  @Test
  void areListedOnceForATabWithPagesOfToolsOrWithNone() {
    open("a");
    Page page = open("b");
    Session session = session();

    session.send("{id:1,method:'tools/list',params:{cursor:'2'}}");
    page.answer();
    assertThat(session.result().get("tools")).hasSize(2);
    session.send("{id:2,method:'tools/list'}");
    page.link.receive(page.requests().get(0).errorResponse(RpcException.methodNotFound("No.")));
    assertThat(session.result().findValuesAsText("name")).containsExactly(LIST_TABS, USE_TAB);
  }

  @Test
  void listsWhatEachTabSaysNowAndWhichOneTheSessionUses() {
    Page own = open("a");
    Session session = session();
    assertThat(session.tabs()).hasSize(1);
    open("b").change("{title:'\"}] <b>\\n',url:'http://127.0.0.1:3000/next',focused:true}");
    open("c").leave();
    own.leave();

    assertThat(session.tabs())
        .isEqualTo(
            tree(
                """
                [{id:'a',title:'Board a',url:'http://127.0.0.1:3000/a',focused:false,connected:false,current:true},
                 {id:'b',title:'"}] <b>\\n',url:'http://127.0.0.1:3000/next',focused:true,current:false}]
                """));
  }

  @Test
  void aChoiceHoldsForThatSessionAloneWhileItsOpenCallFinishes() {
    Page first = open("a");
    Session session = session();
    Session bystander = session();
    Page second = open("b");
    session.call("add");
    session.received.take();

    session.call(USE_TAB, "{id:'b'}");

    List<RpcMessage> received = session.received.take();
    assertThat(received.get(0).method()).isEqualTo("notifications/tools/list_changed");
    assertThat(received.get(1).toString()).contains("Board b");
    bystander.call("typed");
    assertThat(first.answer()).containsExactly("add", "typed");
    session.received.expect("{id:1,result:{content:[]}}");
    session.call("add");
    assertThat(second.answer()).containsExactly("add");
    session.received.expect("{id:3,result:{content:[]}}");
  }

  @Test
  void anAnswerAndACancellationStillReachTheEarlierTab() {
    Page first = open("a");
    Session session = session();
    Page second = open("b");
    session.call("add");
    first.link.receive("{id:0,method:'elicitation/create'}");
    RpcMessage call = first.requests().get(0);
    session.call(USE_TAB, "{id:'b'}");
    session.call("add");
    second.requests();

    second.link.receive("{id:0,method:'elicitation/create'}");
    session.send("{id:0,result:{action:'accept'}}");
    session.send("{method:'notifications/cancelled',params:{requestId:1}}");

    second.link.sent.expectError("0", 503, "another tab");
    first.link.sent.expect(
        "{id:0,result:{action:'accept'}}",
        "{method:'notifications/cancelled',params:{requestId:%s}}".formatted(call.id()));
  }

  @Test
  void aCallThatWaitsForOneTabDoesNotRunInTheOneThatIsChosenNext() {
    Page own = open("a");
    Session session = session();
    Page other = open("b");
    own.leave();
    session.call("add");

    session.call(USE_TAB, "{id:'b'}");

    assertThat(session.received.take())
        .anySatisfy(one -> assertThat(one.failure()).hasMessageContaining("has not run"));
    assertThat(other.requests()).isEmpty();
  }

  @Test
  void aWrongIdIsAnErrorThatListsTheTabs() {
    open("a");
    Session session = session();

    for (String arguments : List.of("{id:'nope'}", "{id:1}", "{}", "[]")) {
      session.call(USE_TAB, arguments);
      JsonNode result = session.result();
      assertThat(result.get("isError").asBoolean()).isTrue();
      assertThat(result.at("/content/0/text").asText()).contains("\"id\"", "Board a");
    }
  }

  @Test
  void aTabThatDoesNotInviteTheCallerIsNeitherShownNorChosen() {
    Offer inviting = new Offer("board", "ann", ORIGIN, List.of(), List.of("eve"));
    open("private", true);
    Page shared = new Page(inviting, "shared", false, true);
    Session session =
        new Session(registry.connector(inviting, offer -> offer.invites("eve"), Limits.SHARED));

    assertThat(session.tabs().findValuesAsText("id")).containsExactly("shared");
    assertThat(session.tools(shared)).containsExactly("add", "typed");
    session.call(USE_TAB, "{id:'private'}");
    assertThat(session.result().toString()).contains("isError").doesNotContain("private");
  }

  @Test
  void theTabInUseDecidesWhetherArgumentsAreChecked() {
    open("a", true);
    new Page(BOARD, "b", false, false);
    TabSelector tabs = registry.selector(BOARD, offer -> true, TabChoice.onConnect());
    assertThat(tabs.checksArguments("add")).isTrue();
    assertThat(tabs.checksArguments(USE_TAB)).isFalse();

    new Session(tabs.connector(Limits.SHARED)).call(USE_TAB, "{id:'b'}");

    assertThat(tabs.checksArguments("add")).isFalse();
  }

  @Test
  void cutsLongTextBetweenCharacters() {
    Tab tab =
        Tab.read(
            json("{id:'a',title:'x%s',url:'%s'}".formatted("😀".repeat(200), "u".repeat(9000))));

    assertThat(tab.title()).isEqualTo("x" + "😀".repeat(127));
    assertThat(tab.url()).hasSize(2048);
  }

  @Test
  void aPrincipalsSessionlessChoicesPushOutOnlyItsOwn() {
    SessionlessChoices choices = registry.sessionlessChoices();
    var bobs = new SessionlessChoices.Key("board", "bob", null);
    choices.get(bobs).choose("a");

    for (int i = 0; i < 100; i++) {
      choices.get(new SessionlessChoices.Key("board" + i, "ann", null)).choose("a");
    }

    assertThat(choices.has(bobs)).isTrue();
    assertThat(choices.all()).hasSize(65);
  }
}
