package dev.transom.impl.endpoint.sockjs;

import dev.transom.impl.bridge.publication.Tab;
import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.AbstractLink;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.MessageDecoder;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The link to a server that the page at the other end of a socket publishes. */
final class PublisherLink extends AbstractLink {
  static final String PREFIX = "pub.";
  private static final int CONFLICT = 409;

  final String name;
  final String address;

  private final BusConnection connection;
  private final UpstreamLog log;
  private final Consumer<PublisherLink> onEnd;
  private @Nullable Tab tab;
  private Consumer<Tab> onTabChanged = changed -> {};
  private boolean withdrawn;

  PublisherLink(
      BusConnection connection, String name, String address, Consumer<PublisherLink> onEnd) {
    this.connection = connection;
    this.name = name;
    this.address = address;
    this.log = new UpstreamLog(name, List.of());
    this.onEnd = onEnd;
  }

  /** Gives {@code listener} each change to the tab that the page has registered with, if any. */
  void reportTab(@Nullable Tab registered, Consumer<Tab> listener) {
    tab = registered;
    onTabChanged = listener;
  }

  void receive(BusFrame frame) {
    Limits limits = connection.limits();
    DecodeResult batch = frame.body().isArray() ? MessageDecoder.batch(frame.body(), limits) : null;
    DecodeResult reading = batch != null ? batch : frame.message(limits);
    for (DecodeResult part : reading.parts()) {
      if (!isTabChange(part)) {
        deliver(part, log);
      }
    }
    for (DecodeResult part : reading.parts()) {
      if (part instanceof DecodeResult.Invalid invalid) {
        throw invalid.failure();
      } else if (tab != null && isTabChange(part)) {
        changeTab(tab, ((RpcMessage) part).params());
      }
    }
  }

  private void changeTab(Tab before, @Nullable JsonSlice changes) {
    Tab after = before.with(changes);
    if (after.focused() != before.focused()) {
      // It may make every catalog list again, so it counts against the rate as a call does.
      connection.admission.admit(connection.caller());
    }
    tab = after;
    onTabChanged.accept(after);
  }

  private static boolean isTabChange(DecodeResult part) {
    return part instanceof RpcMessage message
        && message.isNotification()
        && message.is(Tab.CHANGED);
  }

  /** Ends the publication, because its tab has registered again on another socket. */
  void replace() {
    dismiss(
        new RpcException(
            CONFLICT,
            "Another page has registered with this tab's id. Publish again with a new id."));
  }

  /** Withdraws the publication, and tells the page why. */
  void dismiss(RpcException reason) {
    if (!withdrawn && !isClosed()) {
      withdraw();
      connection.send(BusFrame.sessionEnded(address, reason));
    }
  }

  void withdraw() {
    withdrawn = true;
    onEnd.accept(this);
    end(
        log.errors()
            .failure(
                RpcException.BAD_GATEWAY,
                "has gone: its page was closed or reloaded. The call may have run."));
  }

  void onDrain() {
    notifyDrain();
  }

  @Override
  public void send(RpcMessage message) {
    if (!isClosed()) {
      connection.forward(address, message, message.text());
    }
  }

  @Override
  public boolean writeQueueFull() {
    return connection.flow().areServersPaused();
  }

  @Override
  protected void release(RpcException reason) {
    onEnd.accept(this);
    if (!withdrawn) {
      connection.send(BusFrame.sessionEnded(address, reason));
    }
  }
}
