package dev.transom.impl.transport.netty;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.http.DefaultHttpResponse;
import io.netty.handler.codec.http.HttpResponse;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.LastHttpContent;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class KeepAliveHandlerTest {
  private final KeepAliveHandler handler = new KeepAliveHandler();
  private final EmbeddedChannel channel = new EmbeddedChannel(handler);

  @BeforeEach
  void stopTheClock() {
    channel.freezeTime();
  }

  private void respond(String keepAlive) {
    HttpResponse head = new DefaultHttpResponse(HttpVersion.HTTP_1_1, HttpResponseStatus.OK);
    head.headers().set("Keep-Alive", keepAlive);
    channel.writeInbound(head, LastHttpContent.EMPTY_LAST_CONTENT);
  }

  private void waitFor(long millis) {
    channel.advanceTimeBy(millis, MILLISECONDS);
    channel.runPendingTasks();
  }

  @ParameterizedTest
  @CsvSource({"timeout=5,4000", "'max=9, Timeout=1',500", "timeout=600,30000", "max=9,1500"})
  void closesAnIdleConnectionBeforeItsServerWould(String keepAlive, long millis) {
    respond(keepAlive);
    waitFor(millis - 1);
    assertThat(channel.isOpen()).isTrue();
    waitFor(1);
    assertThat(channel.isOpen()).isFalse();
  }

  @Test
  void anOverdueConnectionIsNotUsedEvenIfItsTimerIsLate() {
    respond("timeout=5");
    channel.advanceTimeBy(4000, MILLISECONDS);
    assertThat(handler.tryUse()).isFalse();
  }

  @Test
  void aRequestThatWasNeverWrittenDoesNotRenewItsConnection() {
    respond("timeout=5");
    assertThat(handler.tryUse()).isTrue();
    waitFor(4000);
    assertThat(handler.tryUse()).isFalse();
  }

  @Test
  void eachResponseStartsTheTimeAnewAndAnOpenRequestHasNoLimit() {
    for (int i = 0; i < 3; i++) {
      respond("timeout=5");
      waitFor(3000);
      assertThat(handler.tryUse()).isTrue();
    }
    waitFor(60_000);
    assertThat(channel.isOpen()).isTrue();
  }
}
