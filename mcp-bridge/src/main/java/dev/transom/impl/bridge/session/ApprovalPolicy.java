package dev.transom.impl.bridge.session;

import static java.util.stream.Collectors.toUnmodifiableSet;

import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Who may approve a call, and where: the settings {@code askVia} and {@code approvers}.
 *
 * @param consoleOnly whether approval through the calling client is forbidden
 * @param approvers the only principals who decide, or null if the caller's own does
 */
public record ApprovalPolicy(boolean consoleOnly, @Nullable Set<String> approvers) {
  public static final ApprovalPolicy DEFAULT = new ApprovalPolicy(false, null);

  /** Returns the principals who decide on a call of this one. If empty, nobody can. */
  public Set<String> approversOf(String caller) {
    return approvers == null ? Set.of(caller) : approvers;
  }

  /** Tells whether the client that makes a call of this principal may be asked about it. */
  public boolean mayAskClientOf(String caller) {
    return !consoleOnly && approversOf(caller).contains(caller);
  }

  /** Returns the policy that honours both of these. */
  public ApprovalPolicy and(ApprovalPolicy other) {
    Set<String> others = other.approvers;
    return new ApprovalPolicy(
        consoleOnly || other.consoleOnly,
        approvers == null || others == null
            ? (approvers == null ? others : approvers)
            : approvers.stream().filter(others::contains).collect(toUnmodifiableSet()));
  }

  /** Returns the policy of a caller who has the rights of both of these. */
  public ApprovalPolicy or(ApprovalPolicy other) {
    Set<String> others = other.approvers;
    return new ApprovalPolicy(
        consoleOnly && other.consoleOnly,
        approvers == null || others == null
            ? null
            : Stream.concat(approvers.stream(), others.stream()).collect(toUnmodifiableSet()));
  }
}
