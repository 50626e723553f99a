package dev.transom.impl.config;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import dev.transom.impl.transport.log.LogText;
import java.io.IOException;
import java.io.UncheckedIOException;

/** Parses JSON with comments and trailing commas into {@link ConfigNode}s with locations. */
final class JsoncParser {
  private static final JsonFactory FACTORY =
      JsonFactory.builder()
          .enable(
              JsonReadFeature.ALLOW_JAVA_COMMENTS,
              JsonReadFeature.ALLOW_YAML_COMMENTS,
              JsonReadFeature.ALLOW_TRAILING_COMMA)
          .build();

  private final String file;
  private final JsonParser parser;

  private JsoncParser(String file, JsonParser parser) {
    this.file = file;
    this.parser = parser;
  }

  static ConfigNode parse(String file, String text) {
    try (JsonParser parser = FACTORY.createParser(text)) {
      return new JsoncParser(file, parser).document();
    } catch (JsonProcessingException e) {
      JsonLocation at = e.getLocation();
      String location = at == null ? file : location(file, at);
      char found =
          at == null || at.getCharOffset() < 0 || at.getCharOffset() >= text.length()
              ? ' '
              : text.charAt((int) at.getCharOffset());
      throw new ConfigException(
          location + ": this is not JSON. " + hint(e.getOriginalMessage(), found));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static String hint(String message, char found) {
    if (message.contains("end-of-input")) {
      return "The file ends too early: close each \", { and [.";
    } else if (message.contains("exceeds the maximum allowed")) {
      return "It nests too deeply, or a name or a value is too long. Check that it is the right"
          + " file.";
    } else if (message.contains("character escape") || message.contains("hex-digit")) {
      return "Write each backslash twice, as in \"C:\\\\Users\".";
    } else if (message.contains("(code 160") || found == '\u00A0') {
      return "Replace the no-break space with a plain one.";
    } else if (message.contains("('`'") || found == '`') {
      return "Remove the lines with ``` around the config, and put text in plain double quotes.";
    } else if (message.contains("expecting comma")) {
      return "Add the comma or the closing bracket that is missing before this place.";
    } else if (message.contains("CTRL-CHAR")) {
      return "Close the string on its line, and write a tab or a line break in it as \\t or \\n.";
    } else if (message.contains("double-quote")
        || message.contains(" token")
        || message.contains("valid value")) {
      return "Expected a name or a value here. Put text in plain double quotes.";
    }
    // The rest is advice for the programmer who set the parser up.
    return LogText.sanitize(message.replaceFirst("(?s)( \\(for | \\(consider |: enable |\n).*", ""))
        + ".";
  }

  private static String location(String file, JsonLocation at) {
    return file + ":" + at.getLineNr() + ":" + at.getColumnNr();
  }

  private String currentLocation() {
    return location(file, parser.currentTokenLocation());
  }

  private ConfigNode document() throws IOException {
    if (parser.nextToken() == null) {
      throw new ConfigException(file + ": the file is empty. Begin with { \"mcpServers\": {} }.");
    }
    ConfigNode root = value(currentLocation(), "");
    if (parser.nextToken() != null) {
      throw new ConfigException(
          currentLocation() + ": there is more after the first value. Put all of it in one { }.");
    }
    return root;
  }

  private ConfigNode value(String location, String path) throws IOException {
    JsonToken token = parser.currentToken();
    ConfigNode node =
        new ConfigNode(location, path, token, token.isScalarValue() ? parser.getText() : "");
    if (token == JsonToken.START_OBJECT) {
      for (String name = parser.nextFieldName(); name != null; name = parser.nextFieldName()) {
        String keyLocation = currentLocation();
        parser.nextToken();
        node.add(name, value(keyLocation, path.isEmpty() ? name : path + "." + name));
      }
    } else if (token == JsonToken.START_ARRAY) {
      for (int i = 0; parser.nextToken() != JsonToken.END_ARRAY; i++) {
        node.add(Integer.toString(i), value(currentLocation(), path + "[" + i + "]"));
      }
    }
    return node;
  }
}
