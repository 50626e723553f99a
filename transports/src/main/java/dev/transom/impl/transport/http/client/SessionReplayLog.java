package dev.transom.impl.transport.http.client;

import static dev.transom.impl.transport.flow.WriteQueueMonitor.cost;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Keeps a session's subscriptions and log level, to replay them in a new session. */
final class SessionReplayLog {

  private final Limits limits;
  private final UpstreamLog log;
  private final Map<String, RpcMessage> byKey = new LinkedHashMap<>();
  private long bytes;
  private long count;

  SessionReplayLog(Limits limits, UpstreamLog log) {
    this.limits = limits;
    this.log = log;
  }

  void record(RpcMessage request, Future<DecodeResult> answer) {
    if (request.is(RpcMessage.UNSUBSCRIBE)) {
      answer.onComplete(done -> drop(keyOf(request)));
    } else if (request.is(RpcMessage.SUBSCRIBE) || request.is(RpcMessage.SET_LEVEL)) {
      answer.onSuccess(
          response -> {
            if (response instanceof RpcMessage message && message.failure() == null) {
              keep(request);
            }
          });
    }
  }

  /** Returns the requests that bring a new session to where the old one was. */
  List<RpcMessage> requests() {
    return List.copyOf(byKey.values());
  }

  private void keep(RpcMessage request) {
    // An id of its own: the client may use the old one again.
    RpcMessage kept = request.withId(JsonSlice.quote("transom-restore-" + ++count));
    drop(keyOf(kept));
    if (bytes + cost(kept.size()) > limits.queueBytes()) {
      log.warn("has more subscriptions than a new session would get back (limits.queueBytes).");
    } else {
      byKey.put(keyOf(kept), kept);
      bytes += cost(kept.size());
    }
  }

  private void drop(String key) {
    RpcMessage dropped = byKey.remove(key);
    bytes -= dropped == null ? 0 : cost(dropped.size());
  }

  private static String keyOf(RpcMessage request) {
    return request.is(RpcMessage.SET_LEVEL) ? "level" : "uri " + request.uri();
  }
}
