package dev.transom.gateway.config;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.core.JsonToken;
import dev.transom.gateway.access.Origins;
import dev.transom.transports.rpc.Limits;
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
 */
public final class ConfigReader {

  private static final int FORMAT = 1;

  private final Map<String, String> environment;
  private final Path workspace;
  private final Map<String, Input> inputs = new HashMap<>();

  private ConfigReader(Path file, Map<String, String> environment) {
    Path folder = requireNonNull(file.toAbsolutePath().normalize().getParent());
    boolean editors = Set.of(".vscode", ".cursor").contains(String.valueOf(folder.getFileName()));
    this.environment = environment;
    this.workspace = editors ? requireNonNull(folder.getParent()) : folder;
  }

  /** Throws a {@link ConfigException} at the first mistake. */
  public static Config read(Path file, Map<String, String> environment) {
    Setting root = Jsonc.read(file);
    return new ConfigReader(file, environment).config(root);
  }

  private Config config(Setting root) {
    root.refuseMisspelt(List.of("mcpServers", "servers", "inputs", "gateway"));
    Setting gateway = root.get("gateway").orElse(new Setting("", "", JsonToken.START_OBJECT, ""));
    gateway.get("version").ifPresent(ConfigReader::checkVersion);
    gateway.allowOnly(
        List.of(
            "version",
            "origins",
            "publishers",
            "tokens",
            "issuer",
            "auth",
            "url",
            "tls",
            "proxies",
            "audit",
            "limits"));
    // VS Code's settings.json has the same keys one level down.
    List<Setting> sections =
        Stream.concat(Stream.of(root), root.get("mcp").filter(Setting::isObject).stream()).toList();
    sections.forEach(
        section -> section.get("inputs").ifPresent(list -> list.elements().forEach(this::declare)));

    return new Config(
        servers(sections),
        gateway.get("origins").map(list -> origins(list, variables())).orElse(Origins.NONE),
        gateway.get("publishers").map(list -> origins(list, variables())).orElse(Origins.NONE),
        gateway
            .get("limits")
            .map(limits -> new LimitsReader(limits, variables()).read())
            .orElse(Limits.DEFAULTS),
        new AccessReader(gateway, variables()).read(),
        gateway.get("tls").map(this::tls).orElse(null),
        gateway.get("audit").map(this::audit).orElse(null));
  }

  private Tls tls(Setting tls) {
    tls.allowOnly(List.of("cert", "key"));
    return new Tls(
        tls.required("cert").path(variables(), workspace),
        tls.required("key").path(variables(), workspace));
  }

  private Path audit(Setting setting) {
    Path file = setting.path(variables(), workspace);
    Path checked = Files.exists(file) ? file : file.getParent();
    if (checked == null || Files.isDirectory(file) || !Files.isWritable(checked)) {
      throw setting.mistake("name a file that the gateway can write, in a folder that exists.");
    }
    return file;
  }

  private static void checkVersion(Setting version) {
    if (!version.text().equals(Integer.toString(FORMAT))) {
      throw version.mistake("this Transom reads version " + FORMAT + " of the config. Upgrade it.");
    }
  }

  private Variables variables() {
    return new Variables(environment, workspace, inputs);
  }

  private void declare(Setting entry) {
    String id =
        entry.get("id").orElseThrow(() -> entry.mistake("give this input an \"id\".")).text();
    List<String> options =
        entry.get("options").map(Setting::elements).orElse(List.of()).stream()
            .map(option -> (option.isObject() ? option.get("value").orElse(option) : option).text())
            .toList();
    Input input =
        new Input(
            id,
            entry.get("description").map(Setting::text).orElse(id),
            entry.flag("password"),
            entry.get("default").map(Setting::text).orElse(null),
            options);
    if (!inputs.computeIfAbsent(id, key -> input).equals(input)) {
      throw entry.mistake("another input has the id \"" + id + "\". Keep one of them.");
    }
  }

  private List<ServerConfig> servers(List<Setting> sections) {
    Map<String, ServerConfig> servers = new LinkedHashMap<>();
    for (Setting section : sections) {
      for (String key : List.of("mcpServers", "servers")) {
        section
            .get(key)
            .map(Setting::members)
            .orElse(Map.of())
            .forEach((name, entry) -> add(name, entry, servers));
      }
    }

    return List.copyOf(servers.values());
  }

  private void add(String written, Setting entry, Map<String, ServerConfig> servers) {
    boolean isComment =
        !entry.isObject() && (written.startsWith("//") || written.contains("comment"));
    if (isComment
        || entry.flag("disabled")
        || !entry.get("enabled").map(Setting::flag).orElse(true)) {
      return;
    }
    String name = ServerConfig.canonicalName(written);
    if (name.isBlank() || name.chars().anyMatch(Character::isISOControl)) {
      throw entry.mistake("give this server a name, on one line.");
    }
    if (servers.put(name, new ServerReader(entry, variables(), workspace).read(name)) != null) {
      throw entry.mistake("another server has this name. Rename one of them.");
    }
  }

  static Origins origins(Setting list, Variables variables) {
    List<String> patterns = new ArrayList<>();
    for (Setting origin : list.isList() ? list.elements() : List.of(list)) {
      try {
        patterns.add(Origins.normalize(variables.fixed(origin)));
      } catch (IllegalArgumentException e) {
        throw origin.mistake(String.valueOf(e.getMessage()));
      }
    }
    return Origins.NONE.plus(patterns);
  }
}
