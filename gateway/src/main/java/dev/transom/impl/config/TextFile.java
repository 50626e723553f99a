package dev.transom.impl.config;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.CoderResult;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** Reads a text file as editors save it: UTF-8, UTF-16 or UTF-32, with a byte-order mark or not. */
final class TextFile {
  private TextFile() {}

  static String read(Path file) {
    ByteBuffer bytes;
    try {
      bytes = ByteBuffer.wrap(Files.readAllBytes(file));
    } catch (NoSuchFileException e) {
      throw new ConfigException(file + ": there is no such file. Check the path.");
    } catch (IOException e) {
      throw new ConfigException(
          file + ": it cannot be read. Check that it is a file, and its permissions.");
    }
    Charset charset = charset(bytes);
    CharBuffer text = CharBuffer.allocate(bytes.remaining());
    CoderResult result = charset.newDecoder().decode(bytes, text, true);
    String decoded = text.flip().toString();
    if (result.isError()) {
      // Which legacy code page it is cannot be known, and a guess could change a password.
      long line = decoded.chars().filter(c -> c == '\n').count() + 1;
      throw new ConfigException(
          "%s:%s: this line is not %s text. Save the file as UTF-8."
              .formatted(file, line, charset.name()));
    }
    return decoded.replaceFirst("^\uFEFF+", "");
  }

  /** Detects the encoding by a byte-order mark, or by the zeros of the first, ASCII, character. */
  private static Charset charset(ByteBuffer bytes) {
    int start = bytes.remaining() < 4 ? -1 : bytes.getInt(0);
    int first = start >>> 16;
    if (first == 0) {
      return Charset.forName("UTF-32BE");
    } else if (start == 0xFFFE0000 || (start & 0xFFFFFF) == 0) {
      return Charset.forName("UTF-32LE");
    } else if (first == 0xFEFF || first < 0x100) {
      return UTF_16BE;
    }
    return first == 0xFFFE || (first & 0xFF) == 0 ? UTF_16LE : UTF_8;
  }
}
