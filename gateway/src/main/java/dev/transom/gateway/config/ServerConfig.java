package dev.transom.gateway.config;

import dev.transom.bridge.session.ToolFilter;
import dev.transom.gateway.access.Origins;
import dev.transom.transports.rpc.Failure;
import java.text.Normalizer;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * One server of the config.
 *
 * @param inputs those that a person must give in the setup phase
 * @param secrets the inputs that the operator gave for everyone, to keep out of the log
 * @param origins narrows the gateway's, unless null
 */
public record ServerConfig(
    String name,
    Launch launch,
    List<Input> inputs,
    List<String> secrets,
    @Nullable Origins origins,
    ToolFilter tools,
    boolean shared) {

  /** Names the variables with which the operator could give all inputs. */
  public String inputVariables() {
    return inputs.stream()
        .map(input -> Input.variable(input.id()))
        .collect(Collectors.joining(", "));
  }

  public Failure missingInput() {
    return new Failure(
        Failure.UNAUTHORIZED,
        "The server \"%s\" needs an input that has not been given. Run its setup phase, or start the gateway with %s set."
            .formatted(name, inputVariables()));
  }

  /** An accent has two encodings, and which one a name arrives in depends on the keyboard. */
  public static String canonicalName(String name) {
    return Normalizer.normalize(name, Normalizer.Form.NFC);
  }
}
