package dev.transom.bench;

import static io.gatling.javaapi.core.CoreDsl.global;

import io.gatling.javaapi.core.Simulation;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;

/** A simulation that passes only if no request fails and every user finishes. */
abstract class Load extends Simulation {
  /** Ends a run whose users still wait, long after the last should have left. */
  static final Duration MAX_DURATION =
      Settings.DURATION
          .plus(Settings.PAUSE.multipliedBy(Settings.CALLS))
          .plus(Settings.TIMEOUT)
          .multipliedBy(3);

  Load(List<Crowd> crowds) {
    setUp(crowds.stream().map(Crowd::population).toList())
        .maxDuration(MAX_DURATION)
        .assertions(
            Stream.concat(
                    Stream.of(global().failedRequests().count().is(0L)),
                    crowds.stream().map(Crowd::allFinish))
                .toList());
  }
}
