package dev.transom.impl.bridge.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The HTTP headers that repeat parts of a sessionless request, for proxies to route by. */
public final class McpHeaders {
  public static final String VERSION = "MCP-Protocol-Version";

  public static final String METHOD = "Mcp-Method";

  private static final String ENCODED_PREFIX = "=?base64?";
  private static final String ENCODED_SUFFIX = "?=";
  private static final Pattern PLAIN = Pattern.compile("([!-~]([ -~]*[!-~])?)?");
  private static final Pattern SENDABLE = Pattern.compile("[\\t -~]*");

  private McpHeaders() {}

  /** Tells whether a POST with no session is meant to be sessionless, and not to begin one. */
  public static boolean isSessionless(@Nullable String version, RpcMessage message) {
    return RequestMeta.isSessionless(message)
        || (version != null
            && !McpRevision.hasSessions(version)
            && !message.is(RpcMessage.INITIALIZE));
  }

  /** Returns the headers that every request has, with their values not yet encoded. */
  static Map<String, String> standard(RpcMessage request) {
    Map<String, String> headers = new LinkedHashMap<>();
    headers.put(VERSION, RequestMeta.revision(request));
    headers.put(METHOD, request.method());
    JsonSlice name =
        switch (request.method()) {
          case RpcMessage.CALL_TOOL, RpcMessage.GET_PROMPT -> request.param("name");
          case RpcMessage.READ_RESOURCE -> request.param("uri");
          case "tasks/get", "tasks/update", "tasks/cancel" -> request.param("taskId");
          default -> null;
        };
    if (name != null && name.isString()) {
      headers.put("Mcp-Name", requireNonNull(name.string()));
    }
    return headers;
  }

  /** Throws if a sessionless HTTP request has wrong headers or a wrong {@code _meta}. */
  public static void check(RpcMessage request, Function<String, @Nullable String> sent) {
    standard(request)
        .forEach(
            (name, value) -> {
              String header = sent.apply(name);
              if (!value.equals(name.equals("Mcp-Name") ? decode(header) : header)) {
                throw mismatch(name, header);
              }
            });
    RequestMeta.check(request);
  }

  static RpcException mismatch(String name, @Nullable String sent) {
    return new RpcException(
        McpRevision.HEADER_MISMATCH,
        "The header %s %s. It must repeat the value in the message."
            .formatted(name, sent == null ? "is missing" : "differs from the message"));
  }

  static String encode(String value) {
    return PLAIN.matcher(value).matches() && !isEncoded(value)
        ? value
        : ENCODED_PREFIX
            + Base64.getEncoder().encodeToString(value.getBytes(UTF_8))
            + ENCODED_SUFFIX;
  }

  /** Decodes a header's value. Returns null if it is missing or malformed. */
  static @Nullable String decode(@Nullable String header) {
    if (header == null || !isEncoded(header)) {
      return header != null && SENDABLE.matcher(header).matches() ? header : null;
    }
    String encoded =
        header.substring(ENCODED_PREFIX.length(), header.length() - ENCODED_SUFFIX.length());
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
    return text.length() >= ENCODED_PREFIX.length() + ENCODED_SUFFIX.length()
        && text.startsWith(ENCODED_PREFIX)
        && text.endsWith(ENCODED_SUFFIX);
  }
}
