package dev.transom.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.LoopDetector;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.PrintStream;

/** Stands in for a {@code transom stdio} that the very gateway which it leads to has started. */
final class LoopResponder {
  private LoopResponder() {}

  /** Refuses each request in the way that the gateway knows, until the input ends. */
  static void run(InputStream in, PrintStream out) throws IOException {
    BufferedReader lines = new BufferedReader(new InputStreamReader(in, UTF_8));
    for (String line = lines.readLine(); line != null; line = lines.readLine()) {
      if (RpcMessage.read(JsonSlice.of(line), Limits.RELAY) instanceof RpcMessage message
          && message.isRequest()) {
        out.println(message.errorResponse(LoopDetector.refusal()).line());
      }
    }
  }
}
