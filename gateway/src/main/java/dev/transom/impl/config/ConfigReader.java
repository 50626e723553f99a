package dev.transom.impl.config;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.OriginAllowlist;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Reads the config file of Claude Desktop, Cursor or VS Code, with Transom's own settings in it.
 * {@link ConfigSchema} checks its shape. The readers check what a schema cannot: variables, files,
 * addresses, and settings that depend on each other.
 */
public final class ConfigReader {
  private final Map<String, String> environment;
  private final Path workspace;
  private final Map<String, InputDefinition> inputs = new HashMap<>();

  private ConfigReader(Path file, Map<String, String> environment) {
    Path folder = requireNonNull(file.toAbsolutePath().normalize().getParent());
    boolean inEditorFolder =
        Set.of(".vscode", ".cursor").contains(String.valueOf(folder.getFileName()));
    this.environment = environment;
    this.workspace = inEditorFolder ? requireNonNull(folder.getParent()) : folder;
  }

  /** Reads a config, or throws a {@link ConfigException} at its first error. */
  public static GatewayConfig read(Path file, Map<String, String> environment) {
    ConfigNode root = JsoncParser.read(file);
    ConfigSchema.checkFile(root);
    return new ConfigReader(file, environment).config(root);
  }

  private GatewayConfig config(ConfigNode root) {
    // VS Code's settings.json has the same keys one level down.
    List<ConfigNode> sections =
        Stream.concat(Stream.of(root), root.get("mcp").filter(ConfigNode::isObject).stream())
            .toList();
    sections.forEach(section -> section.elements("inputs").forEach(this::declareInput));
    ConfigNode gateway = root.get("gateway").orElse(ConfigNode.EMPTY).resolve(variables());
    ConfigSchema.checkGateway(gateway);

    return new GatewayConfig(
        servers(sections, root.get("mcp").orElse(ConfigNode.EMPTY)),
        origins(gateway.elements("origins"), variables()),
        origins(gateway.elements("publishers"), variables()),
        new LimitsReader(gateway).limits(),
        new LimitsReader(gateway).quotas(),
        AuthConfigReader.read(gateway),
        gateway.get("tls").map(tls -> TlsConfig.read(tls, variables())).orElse(null),
        gateway.get("audit").map(this::audit).orElse(null),
        gateway.get("secret").map(ConfigReader::secret).orElse(null),
        gateway.get("cluster").map(cluster -> cluster(gateway, cluster)).orElse(null),
        gateway.get("database").map(DatabaseConfig::read).orElse(null));
  }

  private static MasterSecret secret(ConfigNode node) {
    if (node.text().isEmpty()) {
      throw node.error("this is empty. Make one with: openssl rand -base64 32");
    }
    return new MasterSecret(node.text());
  }

  private ClusterConfig cluster(ConfigNode gateway, ConfigNode cluster) {
    if (gateway.get("secret").isEmpty()) {
      throw cluster.error("a cluster needs gateway.secret, which is the same on all its nodes.");
    }
    return ClusterConfig.read(cluster, variables());
  }

  private Path audit(ConfigNode node) {
    Path file = variables().file(node);
    Path checked = Files.exists(file) ? file : file.getParent();
    if (checked == null || Files.isDirectory(file) || !Files.isWritable(checked)) {
      throw node.error("name a file that the gateway can write, in a folder that exists.");
    }
    return file;
  }

  private VariableResolver variables() {
    return new VariableResolver(environment, workspace, inputs);
  }

  private void declareInput(ConfigNode entry) {
    String id = entry.required("id").text();
    List<String> options =
        entry.elements("options").stream()
            .map(option -> (option.isObject() ? option.required("value") : option).text())
            .toList();
    InputDefinition input =
        new InputDefinition(
            id,
            entry.get("description").map(ConfigNode::text).orElse(id),
            entry.flag("password", false),
            entry.get("default").map(ConfigNode::text).orElse(null),
            options);
    if (!inputs.computeIfAbsent(id, key -> input).equals(input)) {
      throw entry.error("another input has the id \"" + id + "\". Keep one of them.");
    }
  }

  private List<ServerConfig> servers(List<ConfigNode> sections, ConfigNode mcp) {
    Map<String, ServerConfig> servers = new LinkedHashMap<>();
    for (ConfigNode section : sections) {
      for (String key : List.of("mcpServers", "servers")) {
        section
            .members(key)
            .forEach(
                (name, entry) -> {
                  if (isSelected(name, mcp)) {
                    addServer(name, entry, servers);
                  }
                });
      }
    }

    return List.copyOf(servers.values());
  }

  /** Applies Gemini CLI's lists of servers. To it, an empty {@code allowed} restricts nothing. */
  private static boolean isSelected(String name, ConfigNode mcp) {
    List<String> allowed = mcp.texts("allowed");
    return (allowed.isEmpty() || allowed.contains(name)) && !mcp.texts("excluded").contains(name);
  }

  private void addServer(String rawName, ConfigNode entry, Map<String, ServerConfig> servers) {
    // An entry that is not an object is a comment.
    if (!entry.isObject() || entry.flag("disabled", false) || !entry.flag("enabled", true)) {
      return;
    }
    String name = ServerConfig.canonicalName(rawName);
    if (name.isBlank() || name.chars().anyMatch(Character::isISOControl)) {
      throw entry.error("give this server a name, on one line.");
    }
    if (servers.put(name, new ServerReader(entry, variables()).read(name)) != null) {
      throw entry.error("another server has this name. Rename one of them.");
    }
  }

  static OriginAllowlist origins(List<ConfigNode> nodes, VariableResolver variables) {
    List<String> patterns = new ArrayList<>();
    for (ConfigNode node : nodes) {
      String origin = variables.fixed(node);
      patterns.add(node.parse(() -> OriginAllowlist.normalize(origin)));
    }
    return OriginAllowlist.NONE.plus(patterns);
  }
}
