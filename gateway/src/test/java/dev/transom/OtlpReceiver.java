package dev.transom;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpHandler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** Takes OTLP exports of traces. The numbers are those of the fields in its Protobuf messages. */
final class OtlpReceiver implements HttpHandler {
  final List<Span> spans = new CopyOnWriteArrayList<>();

  /** A span. {@code bytes} has all that it was sent with. */
  record Span(String service, String name, String trace, String id, String parent, String bytes) {}

  @Override
  public void handle(HttpExchange exchange) throws IOException {
    try (exchange) {
      for (byte[] ofResource : fields(exchange.getRequestBody().readAllBytes(), 1)) {
        String service = service(field(ofResource, 1));
        fields(ofResource, 2).stream()
            .flatMap(ofScope -> fields(ofScope, 2).stream())
            .forEach(span -> spans.add(span(service, span)));
      }
      exchange.sendResponseHeaders(200, -1);
    }
  }

  private static String service(byte[] resource) {
    return fields(resource, 1).stream()
        .filter(attribute -> text(attribute, 1).equals("service.name"))
        .map(attribute -> text(field(attribute, 2), 1))
        .findFirst()
        .orElseThrow();
  }

  private static Span span(String service, byte[] span) {
    HexFormat hex = HexFormat.of();
    return new Span(
        service,
        text(span, 5),
        hex.formatHex(field(span, 1)),
        hex.formatHex(field(span, 2)),
        hex.formatHex(field(span, 4)),
        new String(span, UTF_8));
  }

  private static String text(byte[] message, int number) {
    return new String(field(message, number), UTF_8);
  }

  private static byte[] field(byte[] message, int number) {
    return fields(message, number).stream().findFirst().orElse(new byte[0]);
  }

  private static List<byte[]> fields(byte[] message, int number) {
    List<byte[]> found = new ArrayList<>();
    for (ByteBuffer rest = ByteBuffer.wrap(message); rest.hasRemaining(); ) {
      int key = varint(rest);
      int size =
          switch (key & 7) {
            case 0 -> {
              varint(rest);
              yield 0;
            }
            case 1 -> 8;
            case 2 -> varint(rest);
            default -> 4;
          };
      byte[] value = new byte[size];
      rest.get(value);
      if (key >> 3 == number) {
        found.add(value);
      }
    }
    return found;
  }

  private static int varint(ByteBuffer bytes) {
    int first = bytes.get();
    return first >= 0 ? first : (first & 0x7F) | (varint(bytes) << 7);
  }
}
