package dev.transom.bench;

import static io.gatling.javaapi.core.CoreDsl.exec;
import static io.gatling.javaapi.http.HttpDsl.ws;

import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;

/** Outside clients call published frames over Streamable HTTP. */
public final class Frames extends Load {
  public Frames() {
    super(crowds("frame", 1));
  }

  /**
   * The publishers connect first and leave last. Their clients are one of {@code among} groups that
   * share the rate.
   */
  static List<Crowd> crowds(String label, int among) {
    String prefix = "load-" + label.replace(' ', '-') + "-";
    AtomicInteger named = new AtomicInteger();
    AtomicInteger published = new AtomicInteger();
    AtomicInteger chosen = new AtomicInteger();
    Crowd clients =
        Crowd.arriving(
            label + " clients",
            among,
            exec(
                Crowd.waitUntil(() -> published.get() == Settings.FRAMES, Settings.TIMEOUT),
                OutsideClient.visit(
                    user -> prefix + (chosen.getAndIncrement() % Settings.FRAMES))));
    Crowd publishers =
        Crowd.atOnce(
            label + " publishers",
            Settings.FRAMES,
            exec(
                Publisher.publish(user -> prefix + named.getAndIncrement()),
                exec(
                    user -> {
                      published.incrementAndGet();
                      return user;
                    }),
                // Gatling also keeps the requests that it has answered, until they are collected.
                Crowd.waitUntil(clients::hasLeft, MAX_DURATION, Bus.collect(request -> {})),
                ws("close").close()));
    return List.of(publishers.replying(Publisher::serve), clients);
  }
}
