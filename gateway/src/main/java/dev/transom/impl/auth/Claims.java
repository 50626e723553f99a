package dev.transom.impl.auth;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** The claims of a JWT, by the names that a config has for them. */
record Claims(JsonObject json) {
  private static final Set<String> SCOPE_NAMES = Set.of("scope", "scp");

  /** Tells whether a claim has scopes, which a client can ask for. */
  static boolean isScope(String name) {
    return SCOPE_NAMES.contains(name);
  }

  boolean has(String name, String value) {
    return values(name).contains(value);
  }

  boolean hasAll(Map<String, String> wanted) {
    return wanted.entrySet().stream().allMatch(claim -> has(claim.getKey(), claim.getValue()));
  }

  /**
   * Returns a claim's values. A dotted name that is not itself a claim is a path into objects, and
   * each of its steps may have dots too, as in {@code resource_access.my.app.roles}.
   */
  List<String> values(String name) {
    Object value = json.getValue(name);
    if (value instanceof JsonArray list) {
      return list.stream().map(String::valueOf).toList();
    } else if (value != null) {
      return isScope(name) ? List.of(value.toString().split(" ")) : List.of(value.toString());
    }
    List<String> found = new ArrayList<>();
    for (int dot = name.indexOf('.'); dot >= 0; dot = name.indexOf('.', dot + 1)) {
      if (json.getValue(name.substring(0, dot)) instanceof JsonObject inner) {
        found.addAll(new Claims(inner).values(name.substring(dot + 1)));
      }
    }
    return found;
  }
}
