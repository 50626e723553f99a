package dev.transom.gateway.config;

import com.fasterxml.jackson.core.JsonToken;
import dev.transom.transports.link.ServerLog;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** A value of the config file, which knows where it stands and so can say what is wrong with it. */
final class Setting {
  private final String place;
  private final String path;
  private final JsonToken kind;
  private final String text;
  private final Map<String, Setting> children = new LinkedHashMap<>();
  private boolean repeated;

  Setting(String place, String path, JsonToken kind, String text) {
    this.place = place;
    this.path = path;
    this.kind = kind;
    this.text = text;
  }

  void add(String name, Setting child) {
    child.repeated = children.put(name, child) != null;
  }

  ConfigException mistake(String mend) {
    return new ConfigException(
        ServerLog.plain(place + ": " + (path.isEmpty() ? "" : path + ": ") + mend));
  }

  boolean isList() {
    return kind == JsonToken.START_ARRAY;
  }

  boolean isObject() {
    return kind == JsonToken.START_OBJECT;
  }

  private Map<String, Setting> object() {
    if (!isObject()) {
      throw mistake("write an object here, in { }.");
    }
    return children;
  }

  /** Returns a member, unless it is missing or null. Only a key that is read may not repeat. */
  Optional<Setting> get(String name) {
    Setting member = object().get(name);
    if (member != null && member.repeated) {
      throw member.mistake("this key appears twice. Keep one of them.");
    }
    return member == null || member.kind == JsonToken.VALUE_NULL
        ? Optional.empty()
        : Optional.of(member);
  }

  Setting required(String name) {
    return get(name).orElseThrow(() -> mistake("add \"" + name + "\" here."));
  }

  /** For an object in which a member that is left out asks for less. */
  void refuseNulls() {
    object().values().forEach(Setting::text);
  }

  Map<String, Setting> members() {
    Map<String, Setting> members = new LinkedHashMap<>();
    object().keySet().forEach(name -> get(name).ifPresent(member -> members.put(name, member)));
    return members;
  }

  List<Setting> elements() {
    if (!isList()) {
      throw mistake("write a list here, in [ ].");
    }
    return List.copyOf(children.values());
  }

  /** Returns a string, or a number or a boolean exactly as it was written. */
  String text() {
    if (!kind.isScalarValue() || kind == JsonToken.VALUE_NULL) {
      throw mistake("write text here, in double quotes.");
    }
    return text;
  }

  Path path(Variables variables, Path workspace) {
    try {
      return workspace.resolve(variables.path(this)).normalize();
    } catch (InvalidPathException e) {
      throw mistake(
          "Java cannot use this path. If it has accents, start it with LC_ALL=C.UTF-8, as"
              + " bin/transom does.");
    }
  }

  boolean flag() {
    if (!text.equalsIgnoreCase("true") && !text.equalsIgnoreCase("false")) {
      throw mistake("write true or false here.");
    }
    return Boolean.parseBoolean(text);
  }

  boolean flag(String name) {
    return get(name).map(Setting::flag).orElse(false);
  }

  /** For objects that are ours alone. */
  void allowOnly(List<String> keys) {
    object()
        .forEach(
            (name, member) -> {
              if (!keys.contains(name) && !name.startsWith("//") && !name.equals("$comment")) {
                throw member.mistake(
                    "there is no such setting. "
                        + Spelling.nearest(name, keys, 2)
                            .map(Setting::suggest)
                            .orElse("The settings here are " + String.join(", ", keys) + "."));
              }
            });
  }

  /**
   * For objects that hold other programs' keys too: a slip in one of ours must not pass as theirs.
   */
  void refuseMisspelt(List<String> keys) {
    object()
        .forEach(
            (name, member) -> {
              Optional<String> meant = Spelling.nearest(name, keys, 1);
              if (meant.isPresent() && !object().containsKey(meant.get())) {
                throw member.mistake("there is no such setting. " + suggest(meant.get()));
              }
            });
  }

  private static String suggest(String key) {
    return "Did you mean \"" + key + "\"?";
  }
}
