package dev.transom.impl.bridge.catalog;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The four lists of a server. */
enum ListType {
  TOOLS(RpcMessage.LIST_TOOLS, "tools", "name", "tools"),
  PROMPTS("prompts/list", "prompts", "name", "prompts"),
  RESOURCES("resources/list", "resources", "uri", "resources"),
  TEMPLATES("resources/templates/list", "resourceTemplates", "uriTemplate", "resources");

  /** The id of the catalog's own requests. A session replaces it while it is taken. */
  static final JsonSlice REQUEST_ID = JsonSlice.quote("transom-list");

  final String method;

  /** The member of a result that holds the items. */
  final String key;

  /** The member of an item that names it. */
  final String idKey;

  /** The list whose {@code list_changed} covers it. */
  final String list;

  ListType(String method, String key, String idKey, String list) {
    this.method = method;
    this.key = key;
    this.idKey = idKey;
    this.list = list;
  }

  /** Tells whether its items have names, which the catalog qualifies, and not URIs. */
  boolean isNamed() {
    return this == TOOLS || this == PROMPTS;
  }

  /** Returns the one of {@link RpcMessage#LISTS} whose change a message announces, or else null. */
  static @Nullable String changedBy(RpcMessage message) {
    return RpcMessage.LISTS.stream()
        .filter(list -> message.is("notifications/" + list + "/list_changed"))
        .findFirst()
        .orElse(null);
  }

  static @Nullable ListType listedBy(RpcMessage request) {
    return Stream.of(values()).filter(type -> request.is(type.method)).findFirst().orElse(null);
  }
}
