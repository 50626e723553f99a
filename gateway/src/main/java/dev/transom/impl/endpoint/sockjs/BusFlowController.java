package dev.transom.impl.endpoint.sockjs;

import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.flow.DeadlineTimer;
import io.vertx.core.Vertx;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * Backpressure between one socket and its servers.
 *
 * <p>While the socket is full, its servers are paused. It is still read for a while, so that a
 * cancellation gets through, but not for ever, since a frame may cost an answer.
 *
 * <p>While a server is full, the socket is not read. That would let one stuck server hold up the
 * socket's other sessions, so if there are any, it soon has its new calls refused instead.
 *
 * <p>A refusal costs about as much as a call, so a client that goes on past its limits is read
 * slowly.
 */
final class BusFlowController {
  private static final int READ_WHILE_FULL = 1024 * 1024;
  private static final int ANSWER_COST = 512;
  private static final Duration PATIENCE = Duration.ofSeconds(2);

  private static final int REFUSALS_TO_REST = 2;
  private static final Duration REST = Duration.ofMillis(4);

  private final FrameTransport socket;
  private final Collection<BusSession> channels;
  private final Set<BusSession> refusing = new HashSet<>(0);
  private final DeadlineTimer patience;
  private final DeadlineTimer rest;
  private int refusals;
  private boolean serversPaused;
  private long readWhileFull;
  private int turn;

  BusFlowController(Vertx vertx, FrameTransport socket, Collection<BusSession> channels) {
    this.socket = socket;
    this.channels = channels;
    this.patience = new DeadlineTimer(vertx, this::stopWaiting);
    this.rest = new DeadlineTimer(vertx, this::stopResting);
  }

  boolean areServersPaused() {
    return serversPaused;
  }

  boolean isRefusing(BusSession channel) {
    return refusing.contains(channel);
  }

  void received(int bytes) {
    if (serversPaused) {
      readWhileFull += (long) bytes + ANSWER_COST;
    }
  }

  void refusedAsTooMany() {
    if (++refusals == REFUSALS_TO_REST) {
      rest.fireWithin(REST);
    }
  }

  private void stopResting() {
    refusals = 0;
    update();
  }

  void sent() {
    if (!serversPaused && socket.writeQueueFull()) {
      serversPaused = true;
      List.copyOf(channels).forEach(channel -> channel.client.setPaused(true));
    }
  }

  void drained() {
    serversPaused = false;
    readWhileFull = 0;
    // The first server to resume may fill the socket again, so they take turns at being first.
    List<BusSession> inTurn = new ArrayList<>(channels);
    Collections.rotate(inTurn, turn++);
    inTurn.forEach(channel -> channel.client.setPaused(serversPaused));
    update();
  }

  /** Decides anew whether to read the socket. */
  void update() {
    refusing.removeIf(channel -> !channel.client.writeQueueFull());
    boolean waiting = false;
    for (BusSession channel : channels) {
      waiting |= channel.client.writeQueueFull() && !refusing.contains(channel);
    }
    if (waiting && channels.size() > 1) {
      patience.fireWithin(PATIENCE);
    } else {
      patience.cancel();
    }
    socket.setPaused(waiting || readWhileFull >= READ_WHILE_FULL || refusals >= REFUSALS_TO_REST);
  }

  private void stopWaiting() {
    channels.stream().filter(channel -> channel.client.writeQueueFull()).forEach(refusing::add);
    update();
  }

  void stop() {
    rest.cancel();
    patience.cancel();
  }
}
