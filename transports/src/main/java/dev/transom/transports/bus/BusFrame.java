package dev.transom.transports.bus;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.Fields;
import dev.transom.transports.json.Fields.Field;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.ObjectText;
import dev.transom.transports.json.Scan;
import dev.transom.transports.json.Text;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A frame from a client, whose body is still the bytes that were sent, and the frames sent back.
 */
public final class BusFrame {
  private static final Fields FIELDS =
      Fields.of(
              "type",
              "address",
              "replyAddress",
              "headers.phase",
              "headers.grant",
              "headers.origin",
              "headers.origins",
              "headers.authorization",
              "headers.resume",
              "headers.received")
          .nesting("body", Message.ROUTING);
  private static final Field TYPE = FIELDS.field("type");
  private static final Field ADDRESS = FIELDS.field("address");
  private static final Field REPLY_ADDRESS = FIELDS.field("replyAddress");
  private static final Field BODY = FIELDS.field("body");
  private static final Field HEADERS = FIELDS.field("headers");

  private static final JsonText DELIVERY = JsonText.of("{\"type\":\"rec\",\"address\":");
  private static final JsonText THEN_REPLY_ADDRESS = JsonText.of(",\"replyAddress\":");
  private static final JsonText THEN_BODY = JsonText.of(",\"body\":");
  private static final JsonText END = JsonText.of("}");

  /** A reply address is kept for as long as its call, so it is not allowed to be large. */
  private static final int LONGEST_REPLY_ADDRESS = 1024;

  private static final Pattern COUNT = Pattern.compile("[0-9]{1,18}");

  private static final Pattern NUMBERED = Pattern.compile("\\{\"n\":([0-9]{1,18}),");
  private static final int LONGEST_NUMBER = 24;

  private final Scan scan;
  private final JsonText text;
  private final @Nullable String type;
  private final String address;
  private final @Nullable String replyAddress;

  private BusFrame(Scan scan, JsonText text) {
    JsonText reply = scan.get(REPLY_ADDRESS);
    this.scan = scan;
    this.text = text;
    this.type = scan.string(TYPE);
    this.address = requireNonNullElse(scan.string(ADDRESS), "");
    this.replyAddress =
        reply == null || reply.size() > LONGEST_REPLY_ADDRESS ? null : reply.string();
  }

  public static BusFrame read(JsonText text) {
    return new BusFrame(FIELDS.scan(text), text);
  }

  public int size() {
    return text.size();
  }

  public JsonText text() {
    return text;
  }

  /** Says why this is no usable frame, or returns null. */
  public @Nullable Failure mistake() {

    if (scan.fault() != null) {
      return new Failure(Failure.PARSE_ERROR, "The frame is not JSON: " + scan.fault() + ".");
    } else if (scan.duplicate() != null) {
      return invalid("has \"" + scan.duplicate() + "\" twice. Send it once.");
    } else if (replyAddress == null
        && !requireNonNullElse(scan.get(REPLY_ADDRESS), JsonText.NULL).isNull()) {
      return invalid("needs a \"replyAddress\" that is a short string, or none.");
    }
    return type == null ? invalid("must be an object with a \"type\".") : null;
  }

  private static Failure invalid(String what) {
    return new Failure(Failure.INVALID_REQUEST, "The frame " + what);
  }

  public String type() {
    return requireNonNullElse(type, "");
  }

  public String address() {
    return address;
  }

  public @Nullable String replyAddress() {
    return replyAddress;
  }

  /** Returns where an answer goes: the reply address, or else the frame's own. */
  public String answerAddress() {
    return requireNonNullElse(replyAddress(), address());
  }

  public JsonText body() {
    return requireNonNullElse(scan.get(BODY), JsonText.NULL);
  }

  /** Reads the body as JSON-RPC, from what was found while the frame was read. */
  public Reading message(Limits limits) {
    Scan body = scan.nested();
    return body == null ? Message.read(body(), limits) : Message.read(body, body().size(), limits);
  }

  /** Returns one of the headers that {@link #FIELDS} names. */
  public @Nullable String header(String name) {
    return scan.string(HEADERS.child(name));
  }

  /** Makes the frame that delivers a body. */
  public static Text delivery(String address, JsonText body) {
    return Text.of(DELIVERY, JsonText.quote(address), THEN_BODY, body, END);
  }

  /** The same for a request, which a stock client can then {@code reply} to. */
  public static Text question(String address, JsonText body) {
    JsonText quoted = JsonText.quote(address);
    return Text.of(DELIVERY, quoted, THEN_REPLY_ADDRESS, quoted, THEN_BODY, body, END);
  }

  /** Makes a frame of a type that stock clients never cause, and so never see. */
  public static JsonText addition(String type, String address, JsonText body) {
    return start(type, address).put("body", body).build();
  }

  /** Makes a frame about the connection itself, for a client that has asked for such. */
  public static JsonText notice(String type, JsonText body) {
    return start(type, null).put("body", body).build();
  }

  /** Puts a number at the start of a frame that was made here. */
  public static Text numbered(long number, Text frame) {
    List<JsonText> rest = frame.parts();
    JsonText[] parts = new JsonText[rest.size() + 1];
    parts[0] = JsonText.of("{\"n\":" + number + ",");
    for (int i = 0; i < rest.size(); i++) {
      parts[i + 1] = i == 0 ? rest.get(0).slice(1, rest.get(0).size()) : rest.get(i);
    }
    return Text.of(parts);
  }

  /** Returns the number that a frame starts with, without reading the rest, or else -1. */
  public static long numberOf(JsonText frame) {
    byte[] start = new byte[Math.min(frame.size(), LONGEST_NUMBER)];
    frame.buffer().get(start);
    Matcher number = NUMBERED.matcher(new String(start, US_ASCII));
    return number.lookingAt() ? Long.parseLong(number.group(1)) : -1;
  }

  /** Reads a number of frames, and gives -1 for anything else. */
  public static long count(@Nullable String text) {
    return text != null && COUNT.matcher(text).matches() ? Long.parseLong(text) : -1;
  }

  /** Makes the frame that refuses something other than a call, whose refusal is a response. */
  public static JsonText refusal(@Nullable String address, Failure failure) {
    return error(address, "REFUSED", failure);
  }

  public static JsonText sessionEnded(String address, Failure reason) {
    return error(address, "SESSION_ENDED", reason);
  }

  private static JsonText error(@Nullable String address, String type, Failure failure) {
    return start("err", address)
        .put("failureCode", failure.code())
        .put("failureType", type)
        .put("message", failure.getMessage())
        .build();
  }

  private static ObjectText start(String type, @Nullable String address) {
    return JsonText.object().put("type", type).put("address", address);
  }
}
