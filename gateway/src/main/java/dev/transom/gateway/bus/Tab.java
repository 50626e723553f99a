package dev.transom.gateway.bus;

import dev.transom.transports.bus.BusFrame;
import dev.transom.transports.link.InboxLink;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Assembler;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import java.util.List;
import java.util.function.Consumer;

/** The link to a server that the page at the other end of a socket publishes. */
final class Tab extends InboxLink {
  static final String PREFIX = "pub.";

  final String name;
  final String address;

  private final Connection connection;
  private final ServerLog log;
  private final Consumer<Tab> forget;
  private boolean withdrawn;

  Tab(Connection connection, String name, String address, Consumer<Tab> forget) {
    this.connection = connection;
    this.name = name;
    this.address = address;
    this.log = new ServerLog(name, List.of());
    this.forget = forget;
  }

  void receive(BusFrame frame) {
    Limits limits = connection.services.limits();
    Reading batch = frame.body().isArray() ? Assembler.batch(frame.body(), limits) : null;
    Reading reading = batch != null ? batch : frame.message(limits);
    deliver(reading, log);
    for (Reading part : reading.parts()) {
      if (part instanceof Reading.Unfit unfit) {
        throw unfit.failure();
      }
    }
  }

  void withdraw() {
    withdrawn = true;
    forget.accept(this);
    end(
        log.failure(
            Failure.BAD_GATEWAY,
            "has gone: its page was closed or reloaded. The call may have run."));
  }

  void onDrain() {
    drained();
  }

  @Override
  public void send(Message message) {
    if (!isClosed()) {
      connection.pass(address, message, message.text());
    }
  }

  @Override
  public boolean isFull() {
    return connection.flow().areServersPaused();
  }

  @Override
  protected void release(Failure reason) {
    forget.accept(this);
    if (!withdrawn) {
      connection.send(BusFrame.sessionEnded(address, reason));
    }
  }
}
