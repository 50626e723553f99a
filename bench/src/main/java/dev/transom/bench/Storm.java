package dev.transom.bench;

import static io.gatling.javaapi.core.CoreDsl.pause;

import io.gatling.javaapi.core.ChainBuilder;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** Pages connect, and then all lose their connections at once, repeatedly. */
public final class Storm extends Load {
  public Storm() {
    super(crowds());
  }

  static List<Crowd> crowds() {
    AtomicReference<@Nullable Instant> outbreak = new AtomicReference<>();
    ChainBuilder beforeBreaks =
        pause(
            user -> {
              Instant now = Instant.now();
              outbreak.compareAndSet(null, now.plus(Settings.DURATION));
              return Duration.ofMillis(
                  Math.max(0, Duration.between(now, outbreak.get()).toMillis()));
            });
    return List.of(
        Crowd.arriving("pages in a storm", 1, ResumingPage.visit(beforeBreaks))
            .replying(ResumingPage::acknowledge));
  }
}
