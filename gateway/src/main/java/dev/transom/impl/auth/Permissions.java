package dev.transom.impl.auth;

import dev.transom.impl.bridge.session.ToolFilter;
import java.util.List;
import java.util.stream.Stream;

/**
 * What a token allows. In a name, {@code *} stands for any text.
 *
 * @param servers those that it may use
 * @param publish the names that it may publish under
 * @param admin whether it may see what other principals do
 */
public record Permissions(List<String> servers, List<String> publish, boolean admin) {
  public static final Permissions NONE = new Permissions(List.of(), List.of(), false);
  public static final Permissions ALL = new Permissions(List.of("*"), List.of("*"), true);

  public boolean mayUse(String server) {
    return ToolFilter.matchesAny(servers, server);
  }

  public boolean mayPublish(String name) {
    return ToolFilter.matchesAny(publish, name);
  }

  Permissions plus(Permissions more) {
    return new Permissions(
        union(servers, more.servers), union(publish, more.publish), admin || more.admin);
  }

  /**
   * Keeps only the use of these servers, for a token whose audience is their endpoints. A client
   * chooses its audience, so a name with {@code *} is dropped: it would stand for other servers.
   */
  Permissions restrictedTo(List<String> names) {
    return new Permissions(
        names.stream().filter(name -> !name.contains("*") && mayUse(name)).toList(),
        List.of(),
        false);
  }

  private static List<String> union(List<String> some, List<String> more) {
    return Stream.concat(some.stream(), more.stream()).distinct().toList();
  }
}
