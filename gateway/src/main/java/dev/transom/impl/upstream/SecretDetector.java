package dev.transom.impl.upstream;

import dev.transom.impl.config.InputTemplate;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.log.SecretRedactor;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Finds the likely secrets in a server's config entry. The config does not mark them, so this errs
 * towards masking. It spares short values and paths, which error messages need to be readable.
 */
final class SecretDetector {

  private static final int MIN_NAMED_LENGTH = 4;
  private static final int MIN_PATH_SEGMENT_LENGTH = 16;
  private static final Pattern SECRET_NAME =
      Pattern.compile("(?i)key|token|secret|pass|auth|credential|cookie");
  private static final Pattern PATH = Pattern.compile("/|[A-Za-z]:\\\\");
  private static final Pattern OPTION = Pattern.compile("--?[\\w-]+");
  private static final Pattern ASSIGNMENT = Pattern.compile("[\\w-]+(=|: ).*");

  private final List<String> found = new ArrayList<>();

  private SecretDetector() {}

  /** Returns a server's redactor. The entry may hold values from the gateway's environment. */
  static SecretRedactor redactorFor(ServerConfig server, Map<String, String> environment) {
    SecretDetector detector = new SecretDetector();
    List<String> texts = new ArrayList<>();
    if (server.spec() instanceof UpstreamSpec.Stdio process) {
      process.arguments().forEach(argument -> texts.addAll(argument.literals()));
      detector.inArguments(texts);
      detector.inValues(process.environment(), texts);
    } else if (server.spec() instanceof UpstreamSpec.Remote remote) {
      texts.addAll(remote.url().literals());
      detector.inUrl(String.join("/", texts));
      detector.inValues(remote.headers(), texts);
    }
    environment.forEach(
        (name, value) -> {
          if (!UpstreamConnector.isInherited(name)
              && texts.stream().anyMatch(text -> text.contains(value))) {
            detector.consider(name, value);
          }
        });
    return SecretRedactor.NONE.plus(server.secrets()).plus(detector.found);
  }

  private void inValues(Map<String, InputTemplate> values, List<String> texts) {
    values.forEach(
        (name, value) -> {
          texts.addAll(value.literals());
          value.literals().forEach(text -> consider(name, text));
        });
  }

  private void inArguments(List<String> arguments) {
    String previous = "";
    for (String argument : arguments) {
      if (ASSIGNMENT.matcher(argument).matches()) {
        String[] sides = argument.split("=|: ", 2);
        considerIfNamed(sides[0], sides[1]);
      } else if (OPTION.matcher(previous).matches() && !OPTION.matcher(argument).matches()) {
        considerIfNamed(previous, argument);
      } else if (argument.matches("(?i)https?://.*")) {
        inUrl(argument);
      }
      previous = argument;
    }
  }

  private void inUrl(String url) {
    String[] sides = url.split("\\?", 2);
    Stream.of(sides[0].split("/"))
        .skip(3)
        .filter(segment -> segment.length() >= MIN_PATH_SEGMENT_LENGTH)
        .forEach(found::add);
    Stream.of(sides.length > 1 ? sides[1].split("&") : new String[0])
        .map(pair -> pair.split("=", 2))
        .forEach(pair -> consider(pair[0], pair[pair.length - 1]));
  }

  private void considerIfNamed(String name, String value) {
    if (SECRET_NAME.matcher(name).find()) {
      consider(name, value);
    }
  }

  private void consider(String name, String written) {
    String value = written.replaceFirst("(?i)^\\s*(Bearer|Basic|Token) ", "").strip();
    if (SECRET_NAME.matcher(name).find()
        ? value.length() >= MIN_NAMED_LENGTH
        : value.length() >= SecretRedactor.MIN_LENGTH && !PATH.matcher(value).lookingAt()) {
      found.add(value);
    }
  }
}
