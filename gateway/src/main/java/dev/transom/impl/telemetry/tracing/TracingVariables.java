package dev.transom.impl.telemetry.tracing;

import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.log.SecretRedactor;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** The {@code OTEL_*} variables of an environment. It loads no class of OpenTelemetry. */
public record TracingVariables(Map<String, String> environment) {
  private static final String EXPORTER = "OTEL_TRACES_EXPORTER";

  /** Tells whether they ask for spans. The SDK alone would send them to a default address. */
  public boolean askForSpans() {
    return !value("OTEL_SDK_DISABLED").equalsIgnoreCase("true")
        && !value(EXPORTER).equalsIgnoreCase("none")
        && !(value(EXPORTER).isEmpty()
            && value("OTEL_EXPORTER_OTLP_ENDPOINT").isEmpty()
            && value("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT").isEmpty());
  }

  private String value(String name) {
    return environment.getOrDefault(name, "").strip();
  }

  /** Returns them under the names of the SDK's properties. An empty one counts as not set. */
  Map<String, String> properties() {
    Map<String, String> properties = new HashMap<>();
    names()
        .forEach(
            name -> properties.put(name.toLowerCase(Locale.ROOT).replace('_', '.'), value(name)));
    return properties;
  }

  private Stream<String> names() {
    return environment.keySet().stream()
        .filter(name -> name.startsWith("OTEL_") && !value(name).isEmpty());
  }

  /** Rewrites a message of the SDK, which names properties and may quote a header's token. */
  String explain(String message) {
    List<String> headers =
        names()
            .filter(name -> name.endsWith("_HEADERS"))
            .flatMap(name -> Stream.of(value(name).split(",")))
            .map(header -> header.substring(header.indexOf('=') + 1))
            .toList();
    return LogText.sanitize(
        Pattern.compile("\\botel(\\.[a-z]+)+")
            .matcher(SecretRedactor.NONE.plus(headers).redact(message))
            .replaceAll(
                found -> {
                  String name = found.group().toUpperCase(Locale.ROOT).replace('.', '_');
                  return environment.containsKey(name) ? name : found.group();
                }));
  }
}
