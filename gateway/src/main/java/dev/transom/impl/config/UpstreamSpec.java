package dev.transom.impl.config;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.publication.PublicationRegistry;
import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.http.client.RemoteEndpoint;
import dev.transom.impl.transport.json.JsonObjectBuilder;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.stdio.ProcessCommand;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.URLEncoder;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** How a server is reached, before a person's inputs are filled in. */
public sealed interface UpstreamSpec {

  /** Returns an error if a value would be more than plain data where this input goes, or null. */
  default @Nullable String validateInput(String inputId, String value) {
    return null;
  }

  /** Describes where inputs go. Stored grants hold a hash of this, so its form must not change. */
  default JsonSlice destination() {
    return JsonSlice.NULL;
  }

  private static JsonSlice sorted(Map<String, InputTemplate> templates) {
    JsonObjectBuilder object = JsonSlice.object();
    new TreeMap<>(templates).forEach((name, template) -> object.put(name, template.toJson()));
    return object.build();
  }

  private static Map<String, String> fill(
      Map<String, InputTemplate> templates, Map<String, String> inputs) {
    Map<String, String> filled = new LinkedHashMap<>();
    templates.forEach((name, template) -> filled.put(name, template.fill(inputs::get)));
    return filled;
  }

  /** A server that runs as a process, over its standard streams. */
  record Stdio(
      String program,
      List<InputTemplate> arguments,
      Map<String, InputTemplate> environment,
      String directory)
      implements UpstreamSpec {

    public ProcessCommand command(Map<String, String> inherited, Map<String, String> inputs) {
      Map<String, String> variables = new LinkedHashMap<>(inherited);
      variables.putAll(fill(environment, inputs));
      return new ProcessCommand(
          program,
          arguments.stream().map(argument -> argument.fill(inputs::get)).toList(),
          variables,
          directory);
    }

    @Override
    public @Nullable String validateInput(String inputId, String value) {
      return value.startsWith("-")
              && arguments.stream().anyMatch(argument -> argument.startsWith(inputId))
          ? "It cannot start with \"-\": the server would take it for an option."
          : null;
    }

    @Override
    public JsonSlice destination() {
      return JsonSlice.array(
          List.of(
              JsonSlice.quote(program),
              JsonSlice.array(arguments.stream().map(InputTemplate::toJson).toList()),
              sorted(environment)));
    }
  }

  /**
   * A server at a URL.
   *
   * @param sse whether it is said to speak HTTP+SSE, which is then tried before Streamable HTTP
   */
  record Remote(
      InputTemplate url, Map<String, InputTemplate> headers, boolean sse, OAuthConfig oauth)
      implements UpstreamSpec {

    /** Parses an http or https URL, or returns null if the text is none. */
    public static @Nullable URI parseUrl(String text) {
      try {
        URI url = new URI(text);
        return String.valueOf(url.getScheme()).matches("(?i)https?")
                && url.getRawAuthority() != null
            ? url
            : null;
      } catch (URISyntaxException e) {
        return null;
      }
    }

    static String encode(String value) {
      return URLEncoder.encode(value, UTF_8).replace("+", "%20");
    }

    static boolean isHeaderValue(String value) {
      return value.chars().allMatch(c -> c == '\t' || (c >= ' ' && c <= '~'));
    }

    public RemoteEndpoint endpoint(Map<String, String> inputs) {
      Map<String, String> filled = fill(headers, inputs);
      filled.replaceAll((name, value) -> value.strip());
      return new RemoteEndpoint(
          URI.create(url.fill(id -> encode(requireNonNull(inputs.get(id))))), filled);
    }

    @Override
    public @Nullable String validateInput(String inputId, String value) {
      if (url.inputIds().contains(inputId) && (value.equals(".") || value.equals(".."))) {
        return "It cannot be only dots: it becomes a part of a URL.";
      }
      return !isHeaderValue(value)
              && headers.values().stream().anyMatch(header -> header.inputIds().contains(inputId))
          ? "It can only have ASCII letters, digits and signs: it is sent in an HTTP header."
          : null;
    }

    @Override
    public JsonSlice destination() {
      return JsonSlice.array(List.of(url.toJson(), sorted(headers)));
    }
  }

  /** A server in the gateway's own process. */
  record BuiltIn(Connector connector) implements UpstreamSpec {
    /** Opens a link for one principal, under limits that name whom its buffers count against. */
    public interface Connector {
      Future<Link> connect(Context context, Evictable session, String principal, Limits limits);
    }

    /** Creates a server that treats all callers alike. */
    public BuiltIn(Upstream.Connector plain) {
      this((context, session, principal, limits) -> plain.connect(context, session));
    }
  }

  /** A server that a page publishes. */
  record Published(PublicationRegistry.Offer offer) implements UpstreamSpec {}

  /** A page that the config declares, which is a server also while it is closed. */
  record Page(String url, String origin) implements UpstreamSpec {}

  /** An entry of a type that only other programs support. It fails its calls, not the start. */
  record Unsupported(String why) implements UpstreamSpec {}
}
