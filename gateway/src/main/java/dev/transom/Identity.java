package dev.transom;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Permissions;
import dev.transom.impl.auth.Principal;
import dev.transom.impl.auth.ToolPattern;
import dev.transom.impl.auth.ToolRights;
import dev.transom.impl.config.ServerConfig;
import java.util.List;
import java.util.stream.Stream;

/**
 * A caller whom the program has authenticated, and its rights. It stands for an entry of the
 * config's {@code tokens}, and has the same defaults. In a name, {@code *} stands for any text.
 *
 * <p>It is immutable: each method returns a copy, in which its arguments replace the earlier ones.
 *
 * @see Transom.Builder#identity
 */
public final class Identity {
  private final String name;
  private final List<String> servers;
  private final List<String> publish;
  private final boolean admin;
  private final ToolRights tools;

  private Identity(
      String name, List<String> servers, List<String> publish, boolean admin, ToolRights tools) {
    this.name = name;
    this.servers = servers;
    this.publish = publish;
    this.admin = admin;
    this.tools = tools;
  }

  /**
   * Returns a caller who may use every server, may publish nothing, and is no admin.
   *
   * @param name what never changes about the person, such as an account's id. The principal is
   *     {@code user:} and this name, and owns the person's sessions and stored credentials
   * @throws IllegalArgumentException if the name is blank, or has a control character
   */
  public static Identity of(String name) {
    if (requireNonNull(name, "name").isBlank() || name.chars().anyMatch(Character::isISOControl)) {
      throw new IllegalArgumentException("Give the identity a name, on one line.");
    }
    return new Identity(name, List.of("*"), List.of(), false, ToolRights.ALL);
  }

  /** Returns a copy that may use only these servers. */
  public Identity servers(String... names) {
    return new Identity(name, canonical(names), publish, admin, tools);
  }

  /** Returns a copy whose pages may publish servers under these names. */
  public Identity publish(String... names) {
    return new Identity(name, servers, canonical(names), admin, tools);
  }

  /** Returns a copy that may, or may not, see the metrics and what other principals do. */
  public Identity admin(boolean admin) {
    return new Identity(name, servers, publish, admin, tools);
  }

  /**
   * Returns a copy that may list and call only these tools.
   *
   * @param names of the form {@code {server}__{tool}}, such as {@code files__read_*}
   * @throws IllegalArgumentException if one lacks the server or the tool
   */
  public Identity allowTools(String... names) {
    return with(new ToolRights(patterns(names), tools.deny(), tools.ask(), tools.approval()));
  }

  /** Returns a copy that may not list or call these tools, named as for {@link #allowTools}. */
  public Identity denyTools(String... names) {
    return with(new ToolRights(tools.allow(), patterns(names), tools.ask(), tools.approval()));
  }

  /** Returns a copy whose calls of these tools, named as for {@link #allowTools}, need approval. */
  public Identity askTools(String... names) {
    return with(new ToolRights(tools.allow(), tools.deny(), patterns(names), tools.approval()));
  }

  private Identity with(ToolRights rights) {
    return new Identity(name, servers, publish, admin, rights);
  }

  private static List<ToolPattern> patterns(String[] names) {
    return Stream.of(names).map(written -> ToolPattern.parse(written, List.of())).toList();
  }

  private static List<String> canonical(String[] names) {
    return Stream.of(names).map(ServerConfig::canonicalName).toList();
  }

  Principal principal() {
    return new Principal(
        "user:" + name, Permissions.of(servers, publish, admin, tools.allowingAsked()));
  }
}
