package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNull;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Writes the response of one era as the other has it. Values stay the bytes that they are. */
public final class Results {
  static final String TYPE = "resultType";
  static final String INPUT_REQUIRED = "input_required";
  static final String SERVER = Envelope.PREFIX + "serverInfo";
  private static final String SCOPE = "cacheScope";
  private static final String TTL = "ttlMs";
  private static final Set<String> CACHEABLE =
      Set.of(
          Revision.DISCOVER,
          Message.LIST_TOOLS,
          "prompts/list",
          "resources/list",
          "resources/templates/list",
          Message.READ_RESOURCE);

  private Results() {}

  /** A server with sessions never says how long a result holds, or for whom. */
  static Message toSessionless(Message request, Message response, @Nullable JsonText serverInfo) {
    Failure failure = response.failure();
    if (failure != null) {
      return failure.code() == Revision.NO_SUCH_RESOURCE
          ? recoded(request, response, Failure.INVALID_PARAMS)
          : response;
    }
    Members result = Members.of(response.result()).put(TYPE, "complete");
    if (CACHEABLE.contains(request.method())) {
      result.put(TTL, JsonText.number(0)).put(SCOPE, "private");
    }
    return response.withResult(
        result.putUnlessEmpty("_meta", result.object("_meta").put(SERVER, serverInfo)));
  }

  /** These codes were free for a server's own use, and have since been given a meaning. */
  static Message withoutReservedCode(Message response) {
    Failure failure = response.failure();
    return failure == null
            || failure.code() > Revision.HEADER_MISMATCH
            || failure.code() < Revision.UNSUPPORTED
        ? response
        : Message.error(
            response.id(),
            new Failure(Failure.INTERNAL_ERROR, failure.getMessage(), failure.data()));
  }

  /** Takes a response that is no {@code input_required}. */
  static Message toSession(Message request, Message response) {
    Failure failure = response.failure();
    if (failure != null) {
      boolean missing =
          failure.code() == Failure.INVALID_PARAMS
              && request.is(Message.READ_RESOURCE)
              && !request.uri().isEmpty();
      return missing ? recoded(request, response, Revision.NO_SUCH_RESOURCE) : response;
    }
    Members result = Members.of(response.result()).remove(TYPE);
    if (CACHEABLE.contains(request.method())) {
      result.remove(TTL, SCOPE);
    }
    if (request.is(Message.LIST_TOOLS) && result.has("tools")) {
      result.put(
          "tools", result.elements("tools").stream().map(Results::withObjectSchemas).toList());
    } else if (request.is(Message.CALL_TOOL)) {
      keepOnlyObjectContent(result);
    }
    return response.withResult(
        result.putUnlessEmpty("_meta", result.object("_meta").remove(SERVER)));
  }

  private static Message recoded(Message request, Message response, int code) {
    Failure failure = requireNonNull(response.failure());
    JsonText data =
        failure.data() != null || request.uri().isEmpty()
            ? failure.data()
            : JsonText.object().put("uri", request.uri()).build();
    return Message.error(response.id(), new Failure(code, failure.getMessage(), data));
  }

  /** The earlier revisions have only schemas of objects, and clients refuse a list with another. */
  private static JsonText withObjectSchemas(JsonText listed) {
    Members tool = Members.of(listed);
    if (!"object".equals(tool.object("outputSchema").string("type"))) {
      tool.remove("outputSchema");
    }
    for (String key : List.of("inputSchema", "outputSchema")) {
      Members schema = tool.object(key);
      Members properties = schema.object("properties");
      for (String name : properties.names()) {
        if (!requireNonNull(properties.get(name)).isObject()) {
          properties.put(name, JsonText.of(properties.isTrue(name) ? "{}" : "{\"not\":{}}"));
          tool.put(key, schema.put("properties", properties));
        }
      }
    }
    return tool.build();
  }

  private static void keepOnlyObjectContent(Members result) {
    JsonText structured = result.get("structuredContent");
    if (structured == null || structured.isObject()) {
      return;
    }
    result.remove("structuredContent");
    List<JsonText> content = new ArrayList<>(result.elements("content"));
    JsonText text = structured.quoted();
    if (content.stream().noneMatch(block -> text.equals(block.member("text")))) {
      content.add(JsonText.object().put("type", "text").put("text", text).build());
      result.put("content", content);
    }
  }

  /** For a response of the merged catalog, which may be its own or come from a server. */
  public static Message merged(Message request, Message response) {
    JsonText result = response.result();
    return result != null && result.member(TYPE) != null
        ? privately(request, response)
        : toSessionless(request, response, Revision.GATEWAY);
  }

  /** For a result that depends on who asks. */
  static Message privately(Message request, Message response) {
    JsonText result = CACHEABLE.contains(request.method()) ? response.result() : null;
    return result == null
        ? response
        : response.with(result.member(SCOPE), JsonText.quote("private"));
  }

  /** Returns the answer to {@code server/discover}, without what every result has. */
  public static Members discovery(Members capabilities) {
    return Members.none()
        .put("supportedVersions", List.of(JsonText.quote(Revision.SESSIONLESS)))
        .put("capabilities", capabilities);
  }

  /** Tells whether a response to {@code server/discover} shows that the gateway can go on. */
  static boolean isDiscovery(Message response) {
    return response.failure() == null
        && Members.of(response.result()).elements("supportedVersions").stream()
            .anyMatch(revision -> Revision.SESSIONLESS.equals(revision.string()));
  }
}
