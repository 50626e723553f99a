package dev.transom.impl.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.impl.EventBusImpl;
import io.vertx.core.eventbus.impl.SendContext;
import java.io.IOException;
import java.lang.reflect.Constructor;
import org.junit.jupiter.api.Test;

class ClusteredBusTest {
  @Test
  void recognizesWhatVertxThrowsForAFailedWrite() throws Exception {
    Vertx vertx = Vertx.vertx();
    try {
      EventBusImpl bus = (EventBusImpl) vertx.eventBus();
      Constructor<?> hidden = SendContext.class.getDeclaredConstructors()[0];
      hidden.setAccessible(true);
      Object packet = bus.createMessage(true, false, "node", null, "packet", null);
      SendContext<?> write =
          (SendContext<?>)
              hidden.newInstance(vertx.getOrCreateContext(), packet, new DeliveryOptions(), null);
      Throwable thrown = catchThrowable(() -> write.complete(null, new IOException("Broken pipe")));
      assertThat(thrown).as("Once Vert.x throws nothing, isFailedSend can go.").isNotNull();
      assertThat(ClusteredBus.isFailedSend(thrown)).isTrue();
    } finally {
      vertx.close().await();
    }
  }

  @Test
  void aPromiseThatOurOwnCodeFailsTwiceIsNotAFailedSend() {
    Promise<Void> own = Promise.promise();
    own.fail("Once");
    assertThat(ClusteredBus.isFailedSend(catchThrowable(() -> own.fail(new IOException()))))
        .isFalse();
  }
}
