package dev.transom.impl.auth;

import dev.transom.impl.bridge.session.ApprovalPolicy;
import dev.transom.impl.bridge.session.ToolFilter;
import java.util.List;
import java.util.stream.Stream;

/**
 * What a token allows. In a name, {@code *} stands for any text.
 *
 * @param servers those that it may use
 * @param publish the names that it may publish under
 * @param admin whether it may see what other principals do
 * @param tools what each of its rules gives of the tools, or nothing if none has {@code tools}
 * @param forWholeGateway false for a token whose audience is only some servers' endpoints
 */
public record Permissions(
    List<String> servers,
    List<String> publish,
    boolean admin,
    List<ToolGrant> tools,
    boolean forWholeGateway) {
  public static final Permissions NONE = new Permissions(List.of(), List.of(), false);
  public static final Permissions ALL = new Permissions(List.of("*"), List.of("*"), true);

  /**
   * The tools that one rule gives. It gives them only on its own servers, so a rule with no {@code
   * tools} does not lift what another says of other servers.
   */
  public record ToolGrant(List<String> servers, List<String> publish, ToolRights rights) {
    /** See {@link #mayCall} for {@code isOwnPage}. */
    public boolean covers(String server, boolean isOwnPage) {
      return ToolFilter.matchesAny(servers, server)
          || (isOwnPage && ToolFilter.matchesAny(publish, server));
    }
  }

  /** Creates permissions for all the tools of these servers. */
  public Permissions(List<String> servers, List<String> publish, boolean admin) {
    this(servers, publish, admin, List.of(), true);
  }

  /** Returns the permissions of one entry or rule. */
  public static Permissions of(
      List<String> servers, List<String> publish, boolean admin, ToolRights tools) {
    return new Permissions(
        servers,
        publish,
        admin,
        tools.equals(ToolRights.ALL) ? List.of() : List.of(new ToolGrant(servers, publish, tools)),
        true);
  }

  public boolean mayUse(String server) {
    return ToolFilter.matchesAny(servers, server);
  }

  public boolean mayPublish(String name) {
    return ToolFilter.matchesAny(publish, name);
  }

  /** Tells whether these allow the same as others, apart from the tools. */
  public boolean equalsApartFromTools(Permissions other) {
    return admin == other.admin
        && forWholeGateway == other.forWholeGateway
        && haveSameNames(servers, other.servers)
        && haveSameNames(publish, other.publish);
  }

  private static boolean haveSameNames(List<String> some, List<String> others) {
    return (some.contains("*") && others.contains("*"))
        || (some.containsAll(others) && others.containsAll(some));
  }

  /**
   * Tells whether a tool may be listed and called, on a server that may be used.
   *
   * @param isOwnPage whether the server is a page of the token's own principal
   */
  public boolean mayCall(String server, boolean isOwnPage, String tool) {
    return tools.isEmpty()
        || (tool.length() <= ToolRights.MAX_NAME_LENGTH
            && giving(server, isOwnPage, tool).findAny().isPresent());
  }

  /** Tells whether every rule that gives a tool asks for approval of its calls. */
  public boolean mustAsk(String server, boolean isOwnPage, String tool) {
    return !tools.isEmpty()
        && giving(server, isOwnPage, tool).allMatch(rights -> rights.asks(server, tool));
  }

  /** Returns who may approve a call of a tool, whoever asks for that. */
  public ApprovalPolicy approval(String server, boolean isOwnPage, String tool) {
    return giving(server, isOwnPage, tool)
        .map(ToolRights::approval)
        .reduce(ApprovalPolicy::or)
        .orElse(ApprovalPolicy.DEFAULT);
  }

  private Stream<ToolRights> giving(String server, boolean isOwnPage, String tool) {
    return tools.stream()
        .filter(grant -> grant.covers(server, isOwnPage))
        .map(ToolGrant::rights)
        .filter(rights -> rights.permits(server, tool));
  }

  Permissions plus(Permissions more) {
    return new Permissions(
        union(servers, more.servers),
        union(publish, more.publish),
        admin || more.admin,
        tools.isEmpty() && more.tools.isEmpty() ? tools : union(grants(), more.grants()),
        true);
  }

  private List<ToolGrant> grants() {
    return tools.isEmpty() ? List.of(new ToolGrant(servers, publish, ToolRights.ALL)) : tools;
  }

  /**
   * Keeps only the use of these servers, for a token whose audience is their endpoints. A client
   * chooses its audience, so a name with {@code *} is dropped: it would stand for other servers.
   */
  Permissions restrictedTo(List<String> names) {
    return new Permissions(
        names.stream().filter(name -> !name.contains("*") && mayUse(name)).toList(),
        List.of(),
        false,
        tools,
        false);
  }

  private static <T> List<T> union(List<T> some, List<T> more) {
    return Stream.concat(some.stream(), more.stream()).distinct().toList();
  }
}
