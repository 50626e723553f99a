package dev.transom.cli;

import static dev.transom.testing.Messages.message;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.cli.RestartAwareLink.State;
import dev.transom.testing.EventLoopTest;
import dev.transom.testing.FakeLink;
import dev.transom.testing.Recorder;
import java.time.Duration;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class RestartAwareLinkTest extends EventLoopTest {
  private static final String INITIALIZE = "{id:0,method:'initialize'}";
  private static final String LIST = "{id:1,method:'tools/list'}";
  private static final String TAG = "_meta:{'io.modelcontextprotocol/subscriptionId':7}";
  private static final String FILTER = "notifications:{toolsListChanged:true}";
  private static final String LISTEN =
      "{id:7,method:'subscriptions/listen',params:{" + FILTER + "}}";
  private static final String ACKNOWLEDGED =
      "{method:'notifications/subscriptions/acknowledged',params:{" + FILTER + "," + TAG + "}}";
  private static final String BROKEN = "{id:7,error:{code:502,message:'lost'}}";

  private FakeLink gateway;
  private Recorder client;
  private RestartAwareLink link;

  @BeforeEach
  void open() {
    gateway = newLink();
    client = newRecorder();
    link = new RestartAwareLink(vertx, gateway);
    link.open(client);
  }

  @Test
  void initializeDoesNotWaitForPagesButTheFirstListDoes() {
    link.setState(State.AWAITING_PAGES);
    link.send(message(INITIALIZE));
    link.send(message("{method:'notifications/initialized'}"));
    link.send(message(LIST));
    gateway.sent.expect(INITIALIZE, "{method:'notifications/initialized'}");
    assertThat(link.writeQueueFull()).isTrue();

    int drains = client.drains();
    link.setState(State.UP);
    gateway.sent.expect(LIST);
    assertThat(client.drains()).isEqualTo(drains + 1);
    client.expectNothing();
  }

  @Test
  void callsWaitForTheNextGatewayAndTheClientHearsOfEachListThatCanChange() {
    link.send(message(INITIALIZE));
    gateway.receive(
        "{id:0,result:{capabilities:{tools:{listChanged:true},prompts:{},resources:{listChanged:true}}}}");
    gateway.sent.take();
    client.take();

    link.setState(State.DOWN);
    link.send(message(LIST));
    link.setState(State.AWAITING_PAGES);
    gateway.sent.expectNothing();
    client.expectNothing();

    link.setState(State.UP);
    gateway.sent.expect(LIST);
    client.expect(
        "{method:'notifications/tools/list_changed'}",
        "{method:'notifications/resources/list_changed'}");
  }

  private void listen() {
    link.send(message(LISTEN));
    gateway.sent.expect(LISTEN);
    gateway.receive(ACKNOWLEDGED);
    client.expect(ACKNOWLEDGED);
  }

  @Test
  void aSubscriptionGoesOnAtTheNextGatewayAndReportsAChange() {
    listen();
    gateway.receive(BROKEN);
    link.setState(State.DOWN);
    clock.advance(Duration.ofSeconds(5));
    link.setState(State.UP);
    gateway.sent.expect(LISTEN);
    gateway.receive(ACKNOWLEDGED);
    clock.advance(Duration.ofSeconds(5));
    client.expect("{method:'notifications/tools/list_changed',params:{" + TAG + "}}");
  }

  @Test
  void aSubscriptionThatEndsWhileItsGatewayRunsIsAnswered() {
    listen();
    gateway.receive(BROKEN);
    clock.advance(Duration.ofSeconds(1));
    client.expect(BROKEN);
    link.setState(State.DOWN);
    link.setState(State.UP);
    gateway.sent.expectNothing();
  }

  @Test
  void aRefusedSubscriptionIsAnsweredAtOnce() {
    link.send(message(LISTEN));
    gateway.receive(BROKEN);
    client.expect(BROKEN);
  }

  @Test
  void aCancelledSubscriptionIsNotRenewed() {
    listen();
    gateway.receive(BROKEN);
    link.setState(State.DOWN);
    String cancellation = "{method:'notifications/cancelled',params:{requestId:7}}";
    link.send(message(cancellation));
    link.setState(State.UP);
    clock.advance(Duration.ofSeconds(5));
    gateway.sent.expect(cancellation);
    client.expectNothing();
  }
}
