package dev.transom.bridge.catalog;

import dev.transom.transports.rpc.Message;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The four lists of a server. */
enum Kind {
  TOOLS(Message.LIST_TOOLS, "tools", "name", "tools"),
  PROMPTS("prompts/list", "prompts", "name", "prompts"),
  RESOURCES("resources/list", "resources", "uri", "resources"),
  TEMPLATES("resources/templates/list", "resourceTemplates", "uriTemplate", "resources");

  final String method;

  /** The member of a result that holds the items. */
  final String key;

  /** The member of an item that names it. */
  final String identity;

  /** The list whose {@code list_changed} covers it. */
  final String list;

  Kind(String method, String key, String identity, String list) {
    this.method = method;
    this.key = key;
    this.identity = identity;
    this.list = list;
  }

  static @Nullable Kind listedBy(Message request) {
    return Stream.of(values()).filter(kind -> request.is(kind.method)).findFirst().orElse(null);
  }
}
