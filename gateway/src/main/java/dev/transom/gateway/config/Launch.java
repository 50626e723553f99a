package dev.transom.gateway.config;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.transom.bridge.session.Server;
import dev.transom.bridge.shared.Publications;
import dev.transom.transports.http.Endpoint;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.ObjectText;
import dev.transom.transports.stdio.Command;
import java.net.URI;
import java.net.URLEncoder;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** How a server is reached, before a person's inputs are filled in. */
public sealed interface Launch {

  /** Says why a value would not stay a plain value where this input goes, or returns null. */
  default @Nullable String objection(String inputId, String value) {
    return null;
  }

  /** Describes where inputs go. Stored grants hold a hash of this, so its form must not change. */
  default JsonText destination() {
    return JsonText.NULL;
  }

  private static JsonText sorted(Map<String, Template> templates) {
    ObjectText object = JsonText.object();
    new TreeMap<>(templates).forEach((name, template) -> object.put(name, template.toJson()));
    return object.build();
  }

  private static Map<String, String> fill(
      Map<String, Template> templates, Map<String, String> inputs) {
    Map<String, String> filled = new LinkedHashMap<>();
    templates.forEach((name, template) -> filled.put(name, template.fill(inputs::get)));
    return filled;
  }

  /** A process that speaks on its standard streams. */
  record Stdio(
      String program, List<Template> arguments, Map<String, Template> environment, String directory)
      implements Launch {

    public Command command(Map<String, String> inherited, Map<String, String> inputs) {
      Map<String, String> variables = new LinkedHashMap<>(inherited);
      variables.putAll(fill(environment, inputs));
      return new Command(
          program,
          arguments.stream().map(argument -> argument.fill(inputs::get)).toList(),
          variables,
          directory);
    }

    @Override
    public @Nullable String objection(String inputId, String value) {
      return value.startsWith("-")
              && arguments.stream().anyMatch(argument -> argument.startsWith(inputId))
          ? "It cannot start with \"-\": the server would take it for an option."
          : null;
    }

    @Override
    public JsonText destination() {
      return JsonText.array(
          List.of(
              JsonText.quote(program),
              JsonText.array(arguments.stream().map(Template::toJson).toList()),
              sorted(environment)));
    }
  }

  /**
   * A server at a URL.
   *
   * @param sse whether it is said to speak HTTP+SSE, which is then tried before Streamable HTTP
   */
  record Remote(Template url, Map<String, Template> headers, boolean sse) implements Launch {

    static String encode(String value) {
      return URLEncoder.encode(value, UTF_8).replace("+", "%20");
    }

    static boolean fitsHeader(String value) {
      return value.chars().allMatch(c -> c == '\t' || (c >= ' ' && c <= '~'));
    }

    public Endpoint endpoint(Map<String, String> inputs) {
      Map<String, String> filled = fill(headers, inputs);
      filled.replaceAll((name, value) -> value.strip());
      return new Endpoint(
          URI.create(url.fill(id -> encode(requireNonNull(inputs.get(id))))), filled);
    }

    @Override
    public @Nullable String objection(String inputId, String value) {
      if (url.gaps().contains(inputId) && (value.equals(".") || value.equals(".."))) {
        return "It cannot be only dots: it becomes a part of a URL.";
      }
      return !fitsHeader(value)
              && headers.values().stream().anyMatch(header -> header.gaps().contains(inputId))
          ? "It can only have ASCII letters, digits and signs: it is sent in an HTTP header."
          : null;
    }

    @Override
    public JsonText destination() {
      return JsonText.array(List.of(url.toJson(), sorted(headers)));
    }
  }

  /** A server in the gateway's own process. */
  record BuiltIn(Server.Connector connector) implements Launch {}

  /** A server that a page publishes. */
  record Published(Publications.Offer offer) implements Launch {}

  /**
   * An entry that other programs can use and this one cannot. It fails its calls, not the start.
   */
  record Unsupported(String why) implements Launch {}
}
