package dev.transom.impl.config;

import dev.transom.impl.auth.OriginAllowlist;
import dev.transom.impl.config.VariableResolver.Use;
import java.net.URI;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads one entry of {@code mcpServers}. Keys that belong to other programs are left alone. */
final class ServerReader {
  private static final Logger LOG = LoggerFactory.getLogger(ServerReader.class);
  private static final Set<String> PROCESS_KEYS =
      Set.of("command", "args", "env", "envFile", "cwd");
  private static final Set<String> REMOTE_KEYS =
      Set.of("url", "serverUrl", "httpUrl", "headers", "oauth");

  /** A page is always shared, and is offered no roots. */
  private static final Set<String> NOT_FOR_PAGES =
      Stream.of(PROCESS_KEYS, REMOTE_KEYS, Set.of("shared", "roots"))
          .flatMap(Set::stream)
          .collect(Collectors.toSet());

  private static final Pattern PAGE_URL = Pattern.compile("(?i)(https?://[^/?#*]+)([/?#].*)?");
  private static final Set<String> HTTP_TYPES = Set.of("http", "streamablehttp", "sse");

  private final ConfigNode entry;
  private final VariableResolver variables;

  ServerReader(ConfigNode entry, VariableResolver variables) {
    this.entry = entry;
    this.variables = variables;
  }

  ServerConfig read(String name) {
    UpstreamSpec spec = spec();
    warnOfUnusedKeys(spec);
    return new ServerConfig(
        name,
        spec,
        variables.requiredInputs(),
        secrets(spec),
        entry
            .get("origins")
            .map(list -> ConfigReader.origins(list.elements(), variables))
            .orElse(null),
        ToolFilterReader.read(entry),
        entry.flag("shared", false) && !(spec instanceof UpstreamSpec.Page),
        roots());
  }

  private List<String> secrets(UpstreamSpec spec) {
    OAuthConfig oauth =
        spec instanceof UpstreamSpec.Remote remote ? remote.oauth() : OAuthConfig.DEFAULT;
    return Stream.concat(
            variables.suppliedValues().stream(),
            Stream.of(oauth.clientSecret(), oauth.privateKey()).filter(Objects::nonNull))
        .toList();
  }

  /** Reads {@code roots}. Some clients have a list of folders under that key, which is not ours. */
  private @Nullable Boolean roots() {
    ConfigNode roots = entry.get("roots").orElse(ConfigNode.EMPTY);
    if (!roots.isList() && !roots.isObject()) {
      return entry.flag("roots", false);
    }
    if (!roots.isEmpty()) {
      warnOfNoEffect(roots, " Only true and false have one.");
    }
    return null;
  }

  private static void warnOfNoEffect(ConfigNode value, String hint) {
    warn(value.error("this key has no effect in Transom." + hint).getMessage());
  }

  static void warn(String message) {
    LOG.warn("{}", message);
  }

  /** Logs each key that does nothing here, since its writer may take it for a restriction. */
  private void warnOfUnusedKeys(UpstreamSpec spec) {
    Set<String> known = ConfigSchema.serverKeys();
    Set<String> ofOtherKind = keysOfOtherKinds(spec);
    entry
        .rawMembers()
        .forEach(
            (key, value) -> {
              boolean isComment = key.startsWith("//") || key.matches("[$_]?comment");
              if (isComment
                  || value.isEmpty()
                  || (known.contains(key) && !ofOtherKind.contains(key))) {
                return;
              }
              String hint =
                  known.contains(key)
                      ? " It is for another kind of server."
                      : SpellingSuggestions.nearest(key, known, 2)
                          .map(" Did you mean \"%s\"?"::formatted)
                          .orElse("");
              warnOfNoEffect(value, hint);
            });
  }

  private static Set<String> keysOfOtherKinds(UpstreamSpec spec) {
    if (spec instanceof UpstreamSpec.Page) {
      return NOT_FOR_PAGES;
    }
    Set<String> keys =
        new HashSet<>(spec instanceof UpstreamSpec.Stdio ? REMOTE_KEYS : PROCESS_KEYS);
    keys.add("page");
    return keys;
  }

  private UpstreamSpec spec() {
    Optional<ConfigNode> command = entry.get("command").filter(node -> !node.text().isBlank());
    Optional<ConfigNode> url =
        entry.get("url").or(() -> entry.get("serverUrl")).or(() -> entry.get("httpUrl"));
    String type =
        entry
            .get("type")
            .map(node -> node.text().toLowerCase(Locale.ROOT).replaceAll("[-_ ]", ""))
            .orElse("");
    if (type.equals("ws")) {
      return new UpstreamSpec.Unsupported(
          "has the type \"ws\", which this version does not speak. Use its Streamable HTTP URL.");
    } else if (command.isPresent() && (url.isEmpty() || type.equals("stdio"))) {
      return stdio(command.get());
    } else if (url.isPresent() && (command.isEmpty() || HTTP_TYPES.contains(type))) {
      return remote(url.get(), type.equals("sse"));
    } else if (command.isEmpty() && entry.get("page").isPresent()) {
      return page(entry.required("page"));
    }
    throw entry.error("fill in either its \"command\" or its \"url\", and remove the other.");
  }

  private UpstreamSpec page(ConfigNode node) {
    String url =
        node.isObject() || node.isList() ? "" : variables.fixed(node).strip().replace(" ", "%20");
    Matcher parts = PAGE_URL.matcher(url);
    try {
      if (parts.matches() && url.chars().noneMatch(Character::isISOControl)) {
        return new UpstreamSpec.Page(url, OriginAllowlist.normalize(parts.group(1)));
      }
    } catch (IllegalArgumentException noOrigin) {
      // Its hint asks for an origin with no path, which would mislead here.
    }
    throw node.error("write the page's http or https URL, such as http://localhost:3000/board.");
  }

  private UpstreamSpec stdio(ConfigNode command) {
    List<InputTemplate> arguments =
        entry.elements("args").stream()
            .map(argument -> variables.expand(argument, Use.VALUE))
            .toList();
    Map<String, InputTemplate> environment = new LinkedHashMap<>();
    for (ConfigNode node : entry.elements("envFile")) {
      Path file = variables.file(node);
      node.parse(() -> EnvFile.read(file))
          .forEach((name, value) -> environment.put(name, InputTemplate.of(value)));
    }
    environment.putAll(templates("env"));
    return new UpstreamSpec.Stdio(
        variables.path(command),
        arguments,
        environment,
        entry.get("cwd").map(variables::file).orElse(variables.workspace).toString());
  }

  private UpstreamSpec remote(ConfigNode url, boolean sse) {
    InputTemplate expanded = variables.expand(url, Use.URL);
    List<String> literals = new ArrayList<>(expanded.literals());
    literals.set(0, literals.get(0).stripLeading());
    literals.set(literals.size() - 1, literals.get(literals.size() - 1).stripTrailing());
    literals.replaceAll(text -> text.replace(" ", "%20"));
    InputTemplate template = new InputTemplate(literals, expanded.inputIds());
    URI sample = UpstreamSpec.Remote.parseUrl(template.fill(id -> "x"));
    if (sample == null || sample.getRawAuthority().contains("@") || sample.getPort() > 0xFFFF) {
      throw url.error(
          "write an http or https URL here, such as https://example.com/mcp. A password belongs in"
              + " \"headers\".");
    }
    Map<String, InputTemplate> headers = templates("headers");
    headers.forEach(
        (name, value) -> {
          if (!UpstreamSpec.Remote.isHeaderValue(value.fill(id -> "").strip())) {
            throw entry
                .required("headers")
                .required(name)
                .error("a header can only hold ASCII text on one line.");
          }
        });
    return new UpstreamSpec.Remote(
        template, headers, sse, OAuthConfigReader.read(entry, variables));
  }

  private Map<String, InputTemplate> templates(String key) {
    Map<String, InputTemplate> templates = new LinkedHashMap<>();
    entry
        .members(key)
        .forEach((name, value) -> templates.put(name, variables.expand(value, Use.VALUE)));
    return templates;
  }
}
