package dev.transom.bridge.session;

import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Takes requests that each stand alone. It belongs to one event loop. */
public interface Callee {
  Handle call(Inquiry inquiry);

  /** Returns the response to a request whose notifications nobody wants. */
  default Future<Message> ask(Message request) {
    Promise<Message> response = Promise.promise();
    call(
        new Inquiry(
            request,
            message -> {
              if (message.isResponse()) {
                response.complete(message);
              }
            }));
    return response.future();
  }

  /**
   * A request, and where what belongs to it goes.
   *
   * @param headers finds an HTTP header by its name, if the request came over HTTP
   * @param out gets its notifications, and then exactly one response unless it is cancelled
   */
  record Inquiry(
      Message request,
      @Nullable Function<String, @Nullable String> headers,
      Consumer<Message> out) {
    public Inquiry(Message request, Consumer<Message> out) {
      this(request, null, out);
    }

    public Inquiry with(Message changed, Consumer<Message> to) {
      return new Inquiry(changed, headers, to);
    }

    public Handle refuse(Failure failure) {
      out.accept(Message.error(request.id(), failure));
      return Handle.OVER;
    }
  }

  /** The caller's hold on a call. */
  interface Handle {
    Handle OVER = () -> {};

    /** Does nothing once the call has been answered. */
    void cancel();

    /** Stops or resumes what the call sends, where that holds up no other call. */
    default void setPaused(boolean paused) {}
  }
}
