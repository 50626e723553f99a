package dev.transom.impl.endpoint.sockjs;

import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.link.AbstractLink;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.MessageDecoder;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import java.util.function.Consumer;

/** The link to a server that the page at the other end of a socket publishes. */
final class PublisherLink extends AbstractLink {
  static final String PREFIX = "pub.";

  final String name;
  final String address;

  private final BusConnection connection;
  private final UpstreamLog log;
  private final Consumer<PublisherLink> onEnd;
  private boolean withdrawn;

  PublisherLink(
      BusConnection connection, String name, String address, Consumer<PublisherLink> onEnd) {
    this.connection = connection;
    this.name = name;
    this.address = address;
    this.log = new UpstreamLog(name, List.of());
    this.onEnd = onEnd;
  }

  void receive(BusFrame frame) {
    Limits limits = connection.limits();
    DecodeResult batch = frame.body().isArray() ? MessageDecoder.batch(frame.body(), limits) : null;
    DecodeResult reading = batch != null ? batch : frame.message(limits);
    deliver(reading, log);
    for (DecodeResult part : reading.parts()) {
      if (part instanceof DecodeResult.Invalid invalid) {
        throw invalid.failure();
      }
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
