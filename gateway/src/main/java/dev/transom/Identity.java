package dev.transom;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Permissions;
import dev.transom.impl.auth.Principal;
import dev.transom.impl.config.ServerConfig;
import java.util.List;
import java.util.stream.Stream;

/**
 * A caller whom the program has authenticated, and its rights. It stands for an entry of the
 * config's {@code tokens}, and has the same defaults. In a name, {@code *} stands for any text.
 *
 * <p>It is immutable: each method returns a copy.
 *
 * @see Transom.Builder#identity
 */
public final class Identity {
  private final String name;
  private final List<String> servers;
  private final List<String> publish;
  private final boolean admin;

  private Identity(String name, List<String> servers, List<String> publish, boolean admin) {
    this.name = name;
    this.servers = servers;
    this.publish = publish;
    this.admin = admin;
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
    return new Identity(name, List.of("*"), List.of(), false);
  }

  /** Returns a copy that may use only these servers. */
  public Identity servers(String... names) {
    return new Identity(name, canonical(names), publish, admin);
  }

  /** Returns a copy whose pages may publish servers under these names. */
  public Identity publish(String... names) {
    return new Identity(name, servers, canonical(names), admin);
  }

  /** Returns a copy that may, or may not, see the metrics and what other principals do. */
  public Identity admin(boolean admin) {
    return new Identity(name, servers, publish, admin);
  }

  private static List<String> canonical(String[] names) {
    return Stream.of(names).map(ServerConfig::canonicalName).toList();
  }

  Principal principal() {
    return new Principal("user:" + name, new Permissions(servers, publish, admin));
  }
}
