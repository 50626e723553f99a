package dev.transom.impl.config;

import com.fasterxml.jackson.core.JsonToken;
import dev.transom.impl.transport.log.LogText;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.regex.Pattern;

/**
 * A value of the config file, with its location for error messages. Its readers rely on the shape
 * that {@link ConfigValidator} has checked.
 */
final class ConfigNode {
  static final ConfigNode EMPTY = new ConfigNode("", "", JsonToken.START_OBJECT, "");

  private static final Pattern NUMBER = Pattern.compile("[0-9]+(\\.[0-9]+)?([eE][+-]?[0-9]+)?");

  private final String location;
  private final String path;
  private final JsonToken kind;
  private final String text;
  private final Map<String, ConfigNode> children = new LinkedHashMap<>();
  private boolean duplicate;
  private boolean resolved;

  ConfigNode(String location, String path, JsonToken kind, String text) {
    this.location = location;
    this.path = path;
    this.kind = kind;
    this.text = text;
  }

  void add(String name, ConfigNode child) {
    child.duplicate |= children.put(name, child) != null;
  }

  ConfigException error(String hint) {
    return new ConfigException(
        LogText.sanitize(location + ": " + (path.isEmpty() ? "" : path + ": ") + hint));
  }

  /** Logs a sentence about this value, with its location. */
  void warn(String hint) {
    error(hint).logAsWarning("");
  }

  void warnOfNoEffect(String hint) {
    warn(("this key has no effect in Transom. " + hint).strip());
  }

  /** Returns its type as JSON Schema names it. */
  String type() {
    return switch (kind) {
      case START_OBJECT -> "object";
      case START_ARRAY -> "array";
      case VALUE_STRING -> "string";
      case VALUE_TRUE, VALUE_FALSE -> "boolean";
      case VALUE_NULL -> "null";
      default -> "number";
    };
  }

  boolean isList() {
    return kind == JsonToken.START_ARRAY;
  }

  /** Tells whether it is null, or a text, a list or an object with nothing in it. */
  boolean isEmpty() {
    return kind == JsonToken.VALUE_NULL
        || ((isList() || isObject()) ? children.isEmpty() : text.isBlank());
  }

  boolean isObject() {
    return kind == JsonToken.START_OBJECT;
  }

  /** Returns a member, unless it is missing or null. Throws if its key appears twice. */
  Optional<ConfigNode> get(String name) {
    ConfigNode member = children.get(name);
    if (member != null && member.duplicate) {
      throw member.error("this key appears twice. Keep one of them.");
    }
    return member == null || member.kind == JsonToken.VALUE_NULL
        ? Optional.empty()
        : Optional.of(member);
  }

  /** Returns what stands under these keys, one within the other, or else {@link #EMPTY}. */
  ConfigNode at(String... names) {
    ConfigNode node = this;
    for (String name : names) {
      node = node.get(name).orElse(EMPTY);
    }
    return node;
  }

  ConfigNode required(String name) {
    return get(name).orElseThrow();
  }

  /** Returns the members of the object under a key, or none if the key is missing. */
  Map<String, ConfigNode> members(String key) {
    ConfigNode object = get(key).orElse(EMPTY);
    Map<String, ConfigNode> members = new LinkedHashMap<>();
    for (String name : object.children.keySet()) {
      object.get(name).ifPresent(member -> members.put(name, member));
    }
    return members;
  }

  /** Returns the members under a key whose type the schema has not checked. */
  Map<String, ConfigNode> table(String key) {
    if (!at(key).isObject()) {
      throw at(key).error("write an object here, in { }.");
    }
    return members(key);
  }

  /** Returns the members as they were written: also the nulls, and the last of a repeated key. */
  Map<String, ConfigNode> rawMembers() {
    return Collections.unmodifiableMap(children);
  }

  /** Returns a member as it was written, or else {@link #EMPTY}. A repeated key is no error. */
  ConfigNode raw(String name) {
    return children.getOrDefault(name, EMPTY);
  }

  /** Returns the elements of a list. Any other value stands for a list of one. */
  List<ConfigNode> elements() {
    return isList() ? List.copyOf(children.values()) : List.of(this);
  }

  List<ConfigNode> elements(String name) {
    return get(name).map(ConfigNode::elements).orElse(List.of());
  }

  /** Returns a string, or a number or a boolean exactly as it was written. */
  String text() {
    return text;
  }

  /** Returns the text of a value whose type the schema has not checked. */
  String scalar() {
    if (isList() || isObject()) {
      throw error("write text here, in double quotes.");
    }
    return text;
  }

  /** Returns the text of each element under a key. */
  List<String> texts(String name) {
    return elements(name).stream().map(ConfigNode::text).toList();
  }

  /** Tells whether it is a number with no sign, in quotes or not. */
  boolean isAmount() {
    return NUMBER.matcher(text).matches();
  }

  double number() {
    return Double.parseDouble(text);
  }

  boolean flag(String name, boolean defaultValue) {
    return get(name).map(flag -> Boolean.parseBoolean(flag.text)).orElse(defaultValue);
  }

  /** Returns a string with the same location. */
  ConfigNode withText(String other) {
    return new ConfigNode(location, path, JsonToken.VALUE_STRING, other);
  }

  /** Returns a copy with this member, in place of any other of that name. */
  ConfigNode with(String name, ConfigNode member) {
    ConfigNode copy = without(name);
    copy.children.put(name, member);
    return copy;
  }

  /** Returns a copy with a member in the object under a key, which is made if it is missing. */
  ConfigNode withInner(String key, String name, ConfigNode member) {
    ConfigNode made = new ConfigNode(member.location, member.path, JsonToken.START_OBJECT, "");
    return with(key, get(key).orElse(made).with(name, member));
  }

  /** Returns a copy without these members, or these indexes of a list. */
  ConfigNode without(String... names) {
    ConfigNode copy = new ConfigNode(location, path, kind, text);
    copy.duplicate = duplicate;
    copy.children.putAll(children);
    copy.children.keySet().removeAll(List.of(names));
    return copy;
  }

  /** Returns a copy in which a member has another key. Errors still name the one in the file. */
  ConfigNode renamed(String from, String to) {
    return get(from).map(member -> without(from).with(to, member)).orElse(this);
  }

  /** Tells whether a key is one of those that people use for a comment. */
  static boolean isComment(String key) {
    return key.startsWith("//") || key.matches("[$_]?comment");
  }

  /**
   * Returns a copy with all variables resolved. Text is stripped, as a file or a shell may add a
   * line break, and digits become a number.
   */
  ConfigNode resolve(VariableResolver variables) {
    boolean isText = kind == JsonToken.VALUE_STRING;
    String value = isText ? variables.fixed(this).strip() : text;
    boolean isNumber = isText && NUMBER.matcher(value).matches();
    ConfigNode copy =
        new ConfigNode(location, path, isNumber ? JsonToken.VALUE_NUMBER_FLOAT : kind, value);
    copy.duplicate = duplicate;
    copy.resolved = true;
    children.forEach(
        (name, child) -> {
          boolean isComment = name.startsWith("//") || name.equals("$comment");
          copy.add(name, isComment ? child : child.resolve(variables));
        });
    return copy;
  }

  /** Tells whether its variables are resolved, so that any {@code ${…}} in it is plain text. */
  boolean isResolved() {
    return resolved;
  }

  /** Runs a parser, and reports what it refuses as an error at this node. */
  <T> T parse(Supplier<T> parser) {
    try {
      return parser.get();
    } catch (IllegalArgumentException | ConfigException e) {
      throw error(String.valueOf(e.getMessage()));
    }
  }
}
