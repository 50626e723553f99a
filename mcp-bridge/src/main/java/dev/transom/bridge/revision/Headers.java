package dev.transom.bridge.revision;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The HTTP headers that repeat parts of a sessionless request, for those who route by them. */
public final class Headers {
  public static final String VERSION = "MCP-Protocol-Version";

  public static final String METHOD = "Mcp-Method";

  private static final String OPEN = "=?base64?";
  private static final String CLOSE = "?=";
  private static final Pattern PLAIN = Pattern.compile("([!-~]([ -~]*[!-~])?)?");
  private static final Pattern SENDABLE = Pattern.compile("[\\t -~]*");

  private Headers() {}

  /** Tells whether a POST with no session is meant to be sessionless, and not to begin one. */
  public static boolean announceSessionless(@Nullable String version, Message message) {
    return Envelope.isOn(message)
        || (version != null && !Revision.hasSessions(version) && !message.is(Message.INITIALIZE));
  }

  /** Returns the headers that every request has, with their values not yet encoded. */
  static Map<String, String> standard(Message request) {
    Map<String, String> headers = new LinkedHashMap<>();
    headers.put(VERSION, Envelope.revision(request));
    headers.put(METHOD, request.method());
    JsonText name =
        switch (request.method()) {
          case Message.CALL_TOOL, Message.GET_PROMPT -> request.param("name");
          case Message.READ_RESOURCE -> request.param("uri");
          case "tasks/get", "tasks/update", "tasks/cancel" -> request.param("taskId");
          default -> null;
        };
    if (name != null && name.isString()) {
      headers.put("Mcp-Name", requireNonNull(name.string()));
    }
    return headers;
  }

  /** Throws why a request that came over HTTP cannot be served without a session, if it cannot. */
  public static void check(Message request, Function<String, @Nullable String> sent) {
    standard(request)
        .forEach(
            (name, value) -> {
              String header = sent.apply(name);
              if (!value.equals(name.equals("Mcp-Name") ? decode(header) : header)) {
                throw mismatch(name, header);
              }
            });
    Envelope.check(request);
  }

  static Failure mismatch(String name, @Nullable String sent) {
    return new Failure(
        Revision.HEADER_MISMATCH,
        "The header %s %s. It must repeat the value in the message."
            .formatted(name, sent == null ? "is missing" : "differs from the message"));
  }

  static String encode(String value) {
    return PLAIN.matcher(value).matches() && !isEncoded(value)
        ? value
        : OPEN + Base64.getEncoder().encodeToString(value.getBytes(UTF_8)) + CLOSE;
  }

  /** Returns null for a header that is missing or malformed. */
  static @Nullable String decode(@Nullable String header) {
    if (header == null || !isEncoded(header)) {
      return header != null && SENDABLE.matcher(header).matches() ? header : null;
    }
    String encoded = header.substring(OPEN.length(), header.length() - CLOSE.length());
    try {
      return encoded.length() % 4 == 0
          ? UTF_8
              .newDecoder()
              .decode(ByteBuffer.wrap(Base64.getDecoder().decode(encoded)))
              .toString()
          : null;
    } catch (IllegalArgumentException | CharacterCodingException malformed) {
      return null;
    }
  }

  private static boolean isEncoded(String text) {
    return text.length() >= OPEN.length() + CLOSE.length()
        && text.startsWith(OPEN)
        && text.endsWith(CLOSE);
  }
}
