package dev.transom.bench;

import static io.gatling.javaapi.core.CoreDsl.asLongAsDuring;
import static io.gatling.javaapi.core.CoreDsl.details;
import static io.gatling.javaapi.core.CoreDsl.dummy;
import static io.gatling.javaapi.core.CoreDsl.exec;
import static io.gatling.javaapi.core.CoreDsl.exitBlockOnFail;
import static io.gatling.javaapi.core.CoreDsl.exitHereIfFailed;
import static io.gatling.javaapi.core.CoreDsl.pause;
import static io.gatling.javaapi.core.CoreDsl.rampUsers;
import static io.gatling.javaapi.core.CoreDsl.scenario;
import static io.gatling.javaapi.http.HttpDsl.http;

import io.gatling.javaapi.core.Assertion;
import io.gatling.javaapi.core.ChainBuilder;
import io.gatling.javaapi.core.PopulationBuilder;
import io.gatling.javaapi.core.Session;
import io.gatling.javaapi.http.HttpProtocolBuilder;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A fixed number of virtual users, who start on time however slow the gateway is. */
final class Crowd {
  private static final Duration POLL_INTERVAL = Duration.ofMillis(50);
  private static final int UNCOLLECTED_MESSAGES = 1_000_000;

  private final String name;
  private final int size;
  private final Duration arrival;
  private final ChainBuilder visit;
  private final AtomicInteger gone = new AtomicInteger();
  private HttpProtocolBuilder protocol =
      http.baseUrl(Settings.URL)
          .wsBaseUrl(Settings.URL.replaceFirst("^http", "ws"))
          .disableWarmUp()
          .disableFollowRedirect()
          .disableCaching()
          .wsUnmatchedInboundMessageBufferSize(UNCOLLECTED_MESSAGES);

  private Crowd(String name, int size, Duration arrival, ChainBuilder visit) {
    this.name = name;
    this.size = size;
    this.arrival = arrival;
    this.visit = visit;
  }

  /**
   * Makes a group of users that start evenly, as one of {@code among} groups that share the rate.
   */
  static Crowd arriving(String name, int among, ChainBuilder visit) {
    int size = Math.toIntExact(Settings.RATE * Settings.DURATION.toSeconds() / among);
    return new Crowd(name, Math.max(1, size), Settings.DURATION, visit);
  }

  static Crowd atOnce(String name, int size, ChainBuilder visit) {
    return new Crowd(name, size, Duration.ZERO, visit);
  }

  /** Makes a user wait until a condition holds, or the timeout has passed. */
  static ChainBuilder waitUntil(BooleanSupplier done, Duration timeout, ChainBuilder... meanwhile) {
    return asLongAsDuring(user -> !done.getAsBoolean(), timeout)
        .on(pause(POLL_INTERVAL).exec(List.of(meanwhile)));
  }

  /** Makes the users answer each socket message for which {@code autoReply} returns a reply. */
  Crowd replying(Function<String, @Nullable String> autoReply) {
    protocol = protocol.wsAutoReplyTextFrame(autoReply);
    return this;
  }

  boolean hasLeft() {
    return gone.get() == size;
  }

  PopulationBuilder population() {
    return scenario(name)
        .group(name)
        .on(
            exitBlockOnFail().on(visit),
            exec(this::leave),
            exitHereIfFailed(),
            dummy("finished", 0))
        .injectOpen(rampUsers(size).during(arrival))
        .protocols(protocol);
  }

  /** Gatling counts no failed request for a step that threw, or for a user that it cut short. */
  Assertion allFinish() {
    return details(name, "finished").successfulRequests().count().is((long) size);
  }

  private Session leave(Session user) {
    gone.incrementAndGet();
    return user;
  }
}
