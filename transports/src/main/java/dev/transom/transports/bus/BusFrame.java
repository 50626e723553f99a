package dev.transom.transports.bus;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.Fields;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.ObjectText;
import dev.transom.transports.json.Scan;
import dev.transom.transports.rpc.Failure;
import java.util.Arrays;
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
          "body",
          "headers.phase",
          "headers.grant",
          "headers.origin",
          "headers.origins",
          "headers.authorization",
          "headers.resume",
          "headers.received");

  /** A reply address is kept for as long as its call, so it is not allowed to be large. */
  private static final int LONGEST_REPLY_ADDRESS = 1024;

  private static final Pattern COUNT = Pattern.compile("[0-9]{1,18}");

  private static final Pattern NUMBERED = Pattern.compile("\\{\"n\":([0-9]{1,18}),");
  private static final int LONGEST_NUMBER = 24;

  private final Scan scan;
  private final JsonText text;

  private BusFrame(Scan scan, JsonText text) {
    this.scan = scan;
    this.text = text;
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
    JsonText replyAddress = scan.get("replyAddress");
    if (scan.fault() != null) {
      return new Failure(Failure.PARSE_ERROR, "The frame is not JSON: " + scan.fault() + ".");
    } else if (scan.duplicate() != null) {
      return invalid("has \"" + scan.duplicate() + "\" twice. Send it once.");
    } else if (replyAddress != null && !replyAddress.isNull() && replyAddress() == null) {
      return invalid("needs a \"replyAddress\" that is a short string, or none.");
    }
    return scan.string("type") == null ? invalid("must be an object with a \"type\".") : null;
  }

  private static Failure invalid(String what) {
    return new Failure(Failure.INVALID_REQUEST, "The frame " + what);
  }

  public String type() {
    return requireNonNullElse(scan.string("type"), "");
  }

  public String address() {
    return requireNonNullElse(scan.string("address"), "");
  }

  public @Nullable String replyAddress() {
    JsonText address = scan.get("replyAddress");
    return address == null || address.size() > LONGEST_REPLY_ADDRESS ? null : address.string();
  }

  /** Returns where an answer goes: the reply address, or else the frame's own. */
  public String answerAddress() {
    return requireNonNullElse(replyAddress(), address());
  }

  public JsonText body() {
    return requireNonNullElse(scan.get("body"), JsonText.NULL);
  }

  /** Returns one of the headers that {@link #FIELDS} names. */
  public @Nullable String header(String name) {
    return scan.string("headers." + name);
  }

  /**
   * Makes the frame that delivers a body. A stock client can {@code reply} if it has an address.
   */
  public static JsonText delivery(String address, JsonText body, @Nullable String replyAddress) {
    return start("rec", address).put("replyAddress", replyAddress).put("body", body).build();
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
  public static JsonText numbered(long number, JsonText frame) {
    byte[] start = ("{\"n\":" + number).getBytes(US_ASCII);
    byte[] whole = Arrays.copyOf(start, start.length + frame.size());
    frame.copyTo(whole, start.length);
    whole[start.length] = ',';
    return JsonText.of(whole);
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
