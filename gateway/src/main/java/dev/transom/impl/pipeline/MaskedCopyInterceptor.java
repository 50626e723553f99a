package dev.transom.impl.pipeline;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.log.SecretRedactor;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Sends the console masked copies of its own request and of the answer, if the request asks for
 * them. The console stores those in its history, as it does not know a server's secrets itself.
 */
record MaskedCopyInterceptor(CallRecorder recorder) implements Interceptor {
  private static final String KEY = "dev.transom/copy";
  private static final String NOTIFICATION = "notifications/transom/copy";
  private static final int MAX_PARAMS_BYTES = 64 * 1024;
  private static final int MAX_ANSWER_BYTES = 256 * 1024;

  /** Left off the end of a text that is cut, where a part of a secret would not be found. */
  private static final int MARGIN = 1024;

  @Override
  public boolean appliesTo(CallContext call) {
    JsonSlice meta = call.request().meta();
    return meta != null
        && call.source().route() == CallSource.Route.BUS
        && call.caller().isFirstParty()
        && call.request().isRequest()
        && ShallowObject.of(meta).string(KEY) != null;
  }

  @Override
  public Future<CallResult> intercept(CallContext call, Chain next) {
    ShallowObject params = ShallowObject.of(call.request().params());
    ShallowObject meta = params.object("_meta");
    CallSource source =
        call.source().masking(requireNonNull(call.upstreams().credentials())::secrets);
    // The redactor depends on no params, and the call must not hold on to them.
    RpcMessage bare = RpcMessage.call(null, call.request().method(), null);
    Copies copies =
        new Copies(
            requireNonNull(meta.string(KEY)),
            call.request().method(),
            call.state(),
            () -> recorder.redactor(source, bare));
    copies.send("params", params.remove("_meta").build(), MAX_PARAMS_BYTES);
    RpcMessage request =
        call.request().withParams(params.putUnlessEmpty("_meta", meta.remove(KEY)));
    return next.proceed(call.withRequest(request)).map(result -> result.map(copies::sendAnswer));
  }

  /**
   * The copies of one call.
   *
   * @param redactor is asked for each, as a call may look its credential up or refresh it
   */
  private record Copies(
      String id, String method, InFlightCall call, Supplier<SecretRedactor> redactor) {
    RpcMessage sendAnswer(RpcMessage response) {
      JsonSlice result = response.result();
      if (result != null) {
        send("result", result, MAX_ANSWER_BYTES);
      } else {
        send("error", response.text().member("error"), MAX_ANSWER_BYTES);
      }
      return response;
    }

    void send(String part, @Nullable JsonSlice value, int maxBytes) {
      if (value == null || call.result().isComplete()) {
        return;
      }
      boolean cut = value.size() > maxBytes;
      String read = (cut ? value.slice(0, maxBytes) : value).toString();
      JsonSlice copy =
          JsonSlice.object()
              .put("id", id)
              .put("method", method)
              .put("part", part)
              .put("text", redactor.get().redactJson(read, read.length() - (cut ? MARGIN : 0)))
              .put("cut", cut)
              .build();
      call.responder.onNotification(RpcMessage.call(null, NOTIFICATION, copy));
    }
  }
}
