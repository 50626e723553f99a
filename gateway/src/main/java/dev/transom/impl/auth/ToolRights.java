package dev.transom.impl.auth;

import dev.transom.impl.bridge.session.ApprovalPolicy;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What {@code tools} says in one entry of {@code tokens}, or in one rule of the issuer.
 *
 * @param allow the only tools that it gives, or null for all
 * @param deny the exceptions
 * @param ask the tools whose calls need approval
 */
public record ToolRights(
    @Nullable List<ToolPattern> allow,
    List<ToolPattern> deny,
    List<ToolPattern> ask,
    ApprovalPolicy approval) {
  public static final ToolRights ALL =
      new ToolRights(null, List.of(), List.of(), ApprovalPolicy.DEFAULT);

  /** A longer name is refused unseen. Each pattern reads all of it, and a caller chooses it. */
  public static final int MAX_NAME_LENGTH = 1024;

  /**
   * Returns a copy that also allows what {@code ask} names, except by a name that begins with
   * {@code *}, which could reach far beyond {@code allow}.
   */
  public ToolRights allowingAsked() {
    if (allow == null) {
      return this;
    }
    Stream<ToolPattern> asked = ask.stream().filter(name -> !name.beginsWithWildcard());
    return new ToolRights(Stream.concat(allow.stream(), asked).toList(), deny, ask, approval);
  }

  boolean permits(String server, String tool) {
    return (allow == null || allow.stream().anyMatch(name -> name.means(server, tool)))
        && deny.stream().noneMatch(name -> name.mayMean(server, tool));
  }

  boolean asks(String server, String tool) {
    return ask.stream().anyMatch(name -> name.mayMean(server, tool));
  }

  /** Returns all the names that it has. */
  public Stream<ToolPattern> names() {
    return Stream.of(allow == null ? List.<ToolPattern>of() : allow, deny, ask)
        .flatMap(List::stream);
  }
}
