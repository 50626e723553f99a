package dev.transom.impl.config;

import java.io.File;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Expands the {@code ${…}} of a setting. What a variable holds is never expanded again. */
final class VariableResolver {
  private static final Pattern VARIABLE =
      Pattern.compile(
          "\\$\\{(?:input:(?<input>[^}]+)|(?:env:)?(?<name>[A-Za-z_]\\w*|/)(?::-(?<fallback>[^}]*))?|(?<other>[a-z]+:[A-Za-z][^}]*))}");
  private static final Pattern PAST_HOST = Pattern.compile("(?s)[^/?#]+://[^/?#]+[/?].*");

  /** The kind of a setting, which decides where it may have a person's input. */
  enum Use {
    FIXED,
    VALUE,
    URL
  }

  final Path workspace;
  private final Map<String, String> environment;
  private final Map<String, String> builtIn;
  private final Map<String, InputDefinition> declared;
  private final Set<InputDefinition> requiredInputs = new LinkedHashSet<>();
  private final Set<String> suppliedValues = new LinkedHashSet<>();

  VariableResolver(
      Map<String, String> environment, Path workspace, Map<String, InputDefinition> declared) {
    this.environment = environment;
    this.workspace = workspace;
    this.declared = declared;
    this.builtIn =
        Map.of(
            "workspaceFolder", workspace.toString(),
            "workspaceFolderBasename", Objects.toString(workspace.getFileName(), ""),
            "userHome", environment.getOrDefault("HOME", System.getProperty("user.home")),
            "pathSeparator", File.separator,
            "/", File.separator);
  }

  /** Returns the inputs that a person must enter for the settings expanded so far. */
  List<InputDefinition> requiredInputs() {
    return List.copyOf(requiredInputs);
  }

  /** Returns the values of the inputs that the operator has set in the environment. */
  List<String> suppliedValues() {
    return List.copyOf(suppliedValues);
  }

  String fixed(ConfigNode node) {
    return node.isResolved() ? node.text() : expand(node, Use.FIXED).literals().get(0);
  }

  /** Expands a setting that takes no person's input, and a leading {@code ~} to the home folder. */
  String path(ConfigNode node) {
    String path = fixed(node).strip();
    return path.equals("~") || path.startsWith("~/") || path.startsWith("~" + File.separator)
        ? builtIn.get("userHome") + path.substring(1)
        : path;
  }

  /** Returns the file that a setting names, resolved against the workspace. */
  Path file(ConfigNode node) {
    try {
      return workspace.resolve(path(node)).normalize();
    } catch (InvalidPathException e) {
      throw node.error(
          "Java cannot use this path. If it has accents, start it with LC_ALL=C.UTF-8, as"
              + " bin/transom does.");
    }
  }

  InputTemplate expand(ConfigNode node, Use use) {
    String written = node.text();
    if (written.indexOf(0) >= 0) {
      throw node.error("this holds a NUL character. Remove it.");
    }
    List<String> literals = new ArrayList<>();
    List<String> inputIds = new ArrayList<>();
    StringBuilder text = new StringBuilder();
    Matcher variable = VARIABLE.matcher(written);
    while (variable.find()) {
      variable.appendReplacement(text, "");
      String id = variable.group("input");
      if (id == null) {
        text.append(value(variable, node));
        continue;
      }
      boolean inPath = use == Use.URL && (!inputIds.isEmpty() || PAST_HOST.matcher(text).matches());
      String given =
          environment.getOrDefault(
              InputDefinition.variableName(id), environment.get("TRANSOM_INPUT_" + id));
      if (given != null) {
        suppliedValues.add(given);
        text.append(inPath ? UpstreamSpec.Remote.encode(given) : given);
      } else {
        requiredInputs.add(input(id, node, use == Use.VALUE || inPath));
        literals.add(text.toString());
        inputIds.add(id);
        text.setLength(0);
      }
    }
    literals.add(variable.appendTail(text).toString());
    return new InputTemplate(List.copyOf(literals), List.copyOf(inputIds));
  }

  private InputDefinition input(String id, ConfigNode node, boolean allowed) {
    InputDefinition input = declared.get(id);
    if (input == null) {
      throw node.error(
          "no input has the id \"%s\". Add it to \"inputs\", or set %s."
              .formatted(id, InputDefinition.variableName(id)));
    } else if (!allowed) {
      throw node.error(
          "a person's input may fill only args, env, headers and a URL's path and query. Write the"
              + " value here, or set "
              + InputDefinition.variableName(id)
              + ".");
    }
    return input;
  }

  private String value(Matcher variable, ConfigNode node) {
    String name = variable.group("name");
    if (name == null) {
      throw node.error(
          variable.group()
              + " is not a variable that Transom knows. Use ${env:NAME}, or write the value here.");
    }
    String value =
        variable.group().startsWith("${env:")
            ? environment.get(name)
            : builtIn.getOrDefault(name, environment.get(name));
    String fallback = variable.group("fallback");
    if (fallback != null && (value == null || value.isEmpty())) {
      return fallback;
    } else if (value == null) {
      throw node.error(
          "the variable %1$s is not set. Set it, or give a default: ${%1$s:-value}."
              .formatted(name));
    }
    return value;
  }
}
