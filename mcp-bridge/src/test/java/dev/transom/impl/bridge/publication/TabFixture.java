package dev.transom.impl.bridge.publication;

import static dev.transom.testing.Messages.json;
import static dev.transom.testing.Messages.message;
import static dev.transom.testing.Messages.tree;

import com.fasterxml.jackson.databind.JsonNode;
import dev.transom.impl.bridge.publication.PublicationRegistry.Offer;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.EventLoopTest;
import dev.transom.testing.FakeLink;
import dev.transom.testing.Recorder;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** A registry, with pages that name their tabs, and sessions that are bare links. */
abstract class TabFixture extends EventLoopTest {
  static final String ORIGIN = "http://127.0.0.1:3000";
  static final Offer BOARD = new Offer("board", "ann", ORIGIN, List.of(), List.of());
  static final String CHANGED = "{method:'notifications/tools/list_changed'}";
  static final Duration WAIT = Duration.ofSeconds(10);

  final List<Offer> changes = new ArrayList<>();
  final PublicationRegistry registry = new PublicationRegistry(() -> Limits.DEFAULTS, changes::add);

  /** One load of a page. */
  final class Page {
    final FakeLink link = newLink();
    final Consumer<Tab> report;
    Tab tab;
    boolean replaced;

    Page(Offer offer, String id, boolean focused, boolean validate) {
      tab = id == null ? null : new Tab(id, "Board " + id, ORIGIN + "/" + id, focused);
      PublishOptions options = new PublishOptions(tab, validate, () -> replaced = true);
      report = registry.publish(context, offer, options, link);
      link.sent.takeOne();
      link.receive("{id:'transom-greeting',result:{capabilities:{tools:{}}}}");
    }

    void change(String changes) {
      tab = tab.with(json(changes));
      report.accept(tab);
      runTasks();
    }

    void leave() {
      link.disconnect(new RpcException(502, "The call may have run."));
    }

    List<RpcMessage> requests() {
      return link.sent.take().stream().filter(RpcMessage::isRequest).toList();
    }

    /**
     * Lists two tools, and answers any other request with {@code result}. Returns the tools called.
     */
    List<String> answer(String result) {
      List<RpcMessage> requests = requests();
      String tools = "{tools:[{name:'add'},{name:'typed',outputSchema:{type:'object'}}]}";
      requests.forEach(
          one -> link.receive(one.response(json(one.is("tools/list") ? tools : result))));
      return requests.stream()
          .filter(one -> one.is("tools/call"))
          .map(RpcMessage::toolName)
          .toList();
    }

    List<String> answer() {
      return answer("{content:[]}");
    }
  }

  final class Session {
    final Recorder received = newRecorder();
    final Link link;
    private int lastId;

    Session(Upstream.Connector connector) {
      link = connector.connect(context, null).result();
      link.open(received);
    }

    Session initialized() {
      send("{id:0,method:'initialize'}");
      received.takeOne();
      return this;
    }

    void send(String literal) {
      link.send(message(literal));
      runTasks();
    }

    void call(String tool, String arguments) {
      send(
          "{id:%d,method:'tools/call',params:{name:'%s',arguments:%s}}"
              .formatted(++lastId, tool, arguments));
    }

    void call(String tool) {
      call(tool, "{}");
    }

    /** Returns the result of the last response, and drops all else that has come. */
    JsonNode result() {
      List<RpcMessage> responses = received.take().stream().filter(RpcMessage::isResponse).toList();
      return tree(responses.get(responses.size() - 1)).required("result");
    }

    JsonNode tabs() {
      call(TabTools.LIST_TABS);
      return tree(result().at("/content/0/text").asText()).get("tabs");
    }

    List<String> tools(Page at) {
      send("{id:'list',method:'tools/list'}");
      at.answer();
      return result().get("tools").findValuesAsText("name");
    }
  }

  final Page open(String id, boolean focused) {
    return new Page(BOARD, id, focused, true);
  }

  final Page open(String id) {
    return open(id, false);
  }

  final Session session() {
    return new Session(registry.connector(BOARD, offer -> true, Limits.SHARED)).initialized();
  }
}
