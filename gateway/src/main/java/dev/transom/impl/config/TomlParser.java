package dev.transom.impl.config;

import com.fasterxml.jackson.core.JsonToken;
import dev.transom.impl.transport.log.LogText;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.tomlj.Toml;
import org.tomlj.TomlArray;
import org.tomlj.TomlParseError;
import org.tomlj.TomlParseResult;
import org.tomlj.TomlPosition;
import org.tomlj.TomlTable;

/** Parses TOML into {@link ConfigNode}s with locations. Only this class loads the library. */
final class TomlParser {
  private final String file;

  private TomlParser(String file) {
    this.file = file;
  }

  static ConfigNode parse(String file, String text) {
    if (text.isBlank()) {
      // It is valid TOML, but a file that an editor has half saved must not remove every server.
      throw new ConfigException(file + ": the file is empty. Begin with [mcp_servers].");
    }
    TomlParser parser = new TomlParser(file);
    TomlParseResult document = Toml.parse(text);
    if (document.hasErrors()) {
      TomlParseError error = document.errors().get(0);
      throw new ConfigException(
          LogText.sanitize(
              parser.location(error.position()) + ": this is not TOML. " + hint(error)));
    }
    return parser.node(document, file + ":1:1", "");
  }

  private static String hint(TomlParseError error) {
    String message = String.valueOf(error.getMessage());
    if (message.contains("escape sequence")) {
      return "Write each backslash twice, or put the text in single quotes, as in 'C:\\Users'.";
    } else if (message.contains("'\\u00a0'")) {
      return "Replace the no-break space with a plain one.";
    } else if (message.contains("'`'")) {
      return "Remove the lines with ``` around the config, and put text in plain double quotes.";
    }
    return message + ".";
  }

  private String location(@Nullable TomlPosition at) {
    return at == null ? file : file + ":" + at.line() + ":" + at.column();
  }

  private ConfigNode node(@Nullable Object value, String location, String path) {
    if (value instanceof TomlTable table) {
      ConfigNode node = new ConfigNode(location, path, JsonToken.START_OBJECT, "");
      for (String name : table.keySet()) {
        List<String> key = List.of(name);
        String inner = path.isEmpty() ? name : path + "." + name;
        node.add(name, node(table.get(key), location(table.inputPositionOf(key)), inner));
      }
      return node;
    } else if (value instanceof TomlArray array) {
      ConfigNode node = new ConfigNode(location, path, JsonToken.START_ARRAY, "");
      for (int i = 0; i < array.size(); i++) {
        node.add(
            Integer.toString(i),
            node(array.get(i), location(array.inputPositionOf(i)), path + "[" + i + "]"));
      }
      return node;
    }
    return new ConfigNode(location, path, kind(value), String.valueOf(value));
  }

  /** Returns the nearest kind that JSON has. A date or a time is text. */
  private static JsonToken kind(@Nullable Object scalar) {
    if (scalar instanceof Boolean flag) {
      return flag ? JsonToken.VALUE_TRUE : JsonToken.VALUE_FALSE;
    }
    return scalar instanceof Number ? JsonToken.VALUE_NUMBER_FLOAT : JsonToken.VALUE_STRING;
  }
}
