package dev.transom.impl.upstream;

import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.RpcException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Finds the servers that turn out to be the gateway itself, when they give their first answer. It
 * does nothing until it has a listener. For any thread.
 */
public final class LoopDetector {
  /** Tells a {@code transom stdio} among the servers' processes which gateway has started it. */
  public static final String VARIABLE = "TRANSOM_GATEWAY";

  private static final int LOOP_DETECTED = 508;
  private static final JsonSlice DATA = JsonSlice.of("{\"transom\":\"loop\"}");

  private volatile @Nullable Consumer<ServerConfig> listener;

  /** Returns the answer of a {@code transom stdio} that would connect to its own parent. */
  public static RpcException refusal() {
    return new RpcException(
        LOOP_DETECTED, "This command leads back to the gateway that has started it.", DATA);
  }

  static boolean isRefusal(RpcException failure) {
    return failure.code() == LOOP_DETECTED && DATA.equals(failure.data());
  }

  /** Sets what is told of each such server, on an event loop and perhaps more than once. */
  public void setListener(Consumer<ServerConfig> listener) {
    this.listener = listener;
  }

  /** Returns the link to use for a process or a remote server. */
  public Link watch(ServerConfig server, Link link) {
    Consumer<ServerConfig> current = listener;
    return current == null ? link : new LoopDetectingLink(link, () -> current.accept(server));
  }
}
