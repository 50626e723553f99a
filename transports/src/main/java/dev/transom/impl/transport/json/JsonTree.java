package dev.transom.impl.transport.json;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.io.IOException;
import java.math.BigDecimal;
import java.util.AbstractMap;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A JSON object as a mutable {@link JsonObject} for a program's code, and the way back to bytes.
 *
 * <p>The text is parsed when the object is first read, and each value remembers its bytes. {@link
 * #write} compares an object with those values, and encodes only what differs. A decimal becomes a
 * {@link BigDecimal}, so that it also keeps its digits where it is copied. For one thread at a
 * time.
 */
public final class JsonTree {
  /** Bounds a tree, which takes up to a hundred times the memory of its text. */
  static final int MAX_VALUES = 1_000_000;

  /** Beyond this exponent, turning a {@link BigDecimal} into an integer could take minutes. */
  private static final int MAX_SCALE = 1000;

  private static final JsonFactory PARSERS = new JsonFactory();

  private final JsonSlice text;
  private final JsonObject object = new JsonObject(new LazyMembers());

  /** Finds the objects, arrays and decimals that have been moved. */
  private final IdentityHashMap<Object, Node> origins = new IdentityHashMap<>(4);

  private @Nullable Node root;
  private @Nullable String duplicateKey;
  private int values;

  /** A value as it came. It has members if it is an object, and elements if it is an array. */
  private record Node(
      JsonSlice text,
      @Nullable Object value,
      @Nullable Map<String, Node> members,
      @Nullable List<Node> elements,
      boolean hasDuplicateKey) {}

  /** Takes a well-formed object. */
  public JsonTree(JsonSlice text) {
    this.text = text;
  }

  /** Parses an object that is not written back. Throws a {@link DecodeException} if it cannot. */
  public static JsonObject parse(JsonSlice text) {
    return (JsonObject) requireNonNull(new JsonTree(text).root().value());
  }

  /** Encodes any value that a {@link JsonObject} may hold. */
  public static JsonSlice encode(@Nullable Object value) {
    return JsonSlice.of(Json.encodeToBuffer(value).getBytes());
  }

  /** Returns the object. Its methods throw a {@link DecodeException} if it cannot be parsed. */
  public JsonObject object() {
    return object;
  }

  /** Returns a key that one of the objects has twice, of which the tree has only the last. */
  public @Nullable String duplicateKey() {
    root();
    return duplicateKey;
  }

  /** Returns the text of {@link #object} as it is now, or of another in its place. */
  @SuppressWarnings("ReferenceEquality") // equals would parse it.
  public JsonSlice write(JsonObject changed) {
    if (root == null) {
      return changed == object ? text : encode(changed);
    }
    return write(changed, root);
  }

  /** Returns the text of {@link #object}, or null if that is as it came. */
  public @Nullable JsonSlice writeIfChanged() {
    JsonSlice written = write(object);
    return written.equals(text) ? null : written;
  }

  private Node root() {
    if (root == null) {
      JsonSlice own = text.copy();
      try (JsonParser parser = PARSERS.createParser(own.bytes)) {
        values = 0;
        parser.nextToken();
        root = read(parser);
      } catch (IOException e) {
        // Not the parser's message, which quotes the text.
        throw new DecodeException("It has invalid UTF-8, or a number or a key that is too long.");
      }
    }
    return root;
  }

  private Node read(JsonParser parser) throws IOException {
    if (++values > MAX_VALUES) {
      throw new DecodeException("It has more than " + MAX_VALUES + " values.");
    }
    int start = (int) parser.currentTokenLocation().getByteOffset();
    Node node =
        switch (parser.currentToken()) {
          case START_OBJECT -> readObject(parser, start);
          case START_ARRAY -> readArray(parser, start);
          case VALUE_STRING -> {
            String value = parser.getText();
            yield new Node(since(start, parser), value, null, null, false);
          }
          default ->
              new Node(
                  text.slice(start, start + parser.getTextLength()),
                  literal(parser),
                  null,
                  null,
                  false);
        };
    if (node.members != null || node.elements != null || node.value instanceof BigDecimal) {
      origins.put(node.value, node);
    }
    return node;
  }

  private JsonSlice since(int start, JsonParser parser) {
    return text.slice(start, (int) parser.currentLocation().getByteOffset());
  }

  private Node readObject(JsonParser parser, int start) throws IOException {
    JsonObject value = new JsonObject();
    Map<String, Node> members = new LinkedHashMap<>();
    boolean hasDuplicateKey = false;
    while (parser.nextToken() != JsonToken.END_OBJECT) {
      String name = parser.currentName();
      parser.nextToken();
      Node member = read(parser);
      value.put(name, member.value);
      if (members.put(name, member) != null) {
        hasDuplicateKey = true;
        duplicateKey = name;
      }
    }
    return new Node(since(start, parser), value, members, null, hasDuplicateKey);
  }

  private Node readArray(JsonParser parser, int start) throws IOException {
    JsonArray value = new JsonArray();
    List<Node> elements = new ArrayList<>();
    while (parser.nextToken() != JsonToken.END_ARRAY) {
      Node element = read(parser);
      value.add(element.value);
      elements.add(element);
    }
    return new Node(since(start, parser), value, null, elements, false);
  }

  private static @Nullable Object literal(JsonParser parser) throws IOException {
    return switch (parser.currentToken()) {
      case VALUE_NUMBER_INT -> parser.getNumberValue();
      case VALUE_NUMBER_FLOAT -> decimal(parser.getText());
      case VALUE_NULL -> null;
      default -> parser.getBooleanValue();
    };
  }

  private static Number decimal(String number) {
    try {
      BigDecimal exact = new BigDecimal(number);
      return Math.abs((long) exact.scale()) <= MAX_SCALE ? exact : Double.valueOf(number);
    } catch (NumberFormatException exponentTooLarge) {
      return Double.valueOf(number);
    }
  }

  /** Writes a value in the place of {@code before}. If they are equal, returns that one's text. */
  private JsonSlice write(@Nullable Object value, @Nullable Node before) {
    Node node = origins.getOrDefault(value, before);
    if (value instanceof JsonObject members) {
      return writeObject(members, node);
    } else if (value instanceof JsonArray elements) {
      return writeArray(elements, node);
    }
    return node != null && Objects.equals(value, node.value) ? node.text : encode(value);
  }

  private JsonSlice writeObject(JsonObject value, @Nullable Node node) {
    Map<String, Node> before = node == null || node.members == null ? Map.of() : node.members;
    // Keys keep their order, and new ones come last.
    Map<String, JsonSlice> written = new LinkedHashMap<>();
    before.forEach(
        (name, member) -> {
          if (value.containsKey(name)) {
            written.put(name, write(value.getValue(name), member));
          }
        });
    for (String name : value.fieldNames()) {
      written.computeIfAbsent(name, added -> write(value.getValue(added), null));
    }
    if (node != null && node.members != null && written.keySet().equals(before.keySet())) {
      JsonSlice spliced = splice(node, List.copyOf(before.values()), List.copyOf(written.values()));
      // A splice would leave the first value of a duplicate key as it was.
      if (!node.hasDuplicateKey || spliced.equals(node.text)) {
        return spliced;
      }
    }
    JsonObjectBuilder rebuilt = JsonSlice.object();
    written.forEach(rebuilt::put);
    return rebuilt.build();
  }

  private JsonSlice writeArray(JsonArray value, @Nullable Node node) {
    List<Node> before = node == null || node.elements == null ? List.of() : node.elements;
    List<JsonSlice> written = new ArrayList<>();
    for (int i = 0; i < value.size(); i++) {
      written.add(write(value.getValue(i), i < before.size() ? before.get(i) : null));
    }
    return node != null && node.elements != null && written.size() == before.size()
        ? splice(node, before, written)
        : JsonSlice.array(written);
  }

  /** Replaces the children that differ, and so keeps the space between them. */
  private static JsonSlice splice(Node parent, List<Node> children, List<JsonSlice> written) {
    List<Map.Entry<JsonSlice, JsonSlice>> changes = new ArrayList<>(0);
    for (int i = 0; i < children.size(); i++) {
      if (!children.get(i).text.equals(written.get(i))) {
        changes.add(Map.entry(children.get(i).text, written.get(i)));
      }
    }
    return changes.isEmpty() ? parent.text : parent.text.replaceAll(changes);
  }

  /** The members of the root, so that code which only passes the object on never parses it. */
  private final class LazyMembers extends AbstractMap<String, Object> {
    private Map<String, Object> parsed() {
      return ((JsonObject) requireNonNull(root().value())).getMap();
    }

    @Override
    public Set<Entry<String, Object>> entrySet() {
      return parsed().entrySet();
    }

    @Override
    public boolean containsKey(Object key) {
      return parsed().containsKey(key);
    }

    @Override
    public @Nullable Object get(Object key) {
      return parsed().get(key);
    }

    @Override
    public @Nullable Object put(String key, Object value) {
      return parsed().put(key, value);
    }
  }
}
