package dev.transom.impl.pipeline;

import static java.util.stream.Collectors.joining;

import dev.transom.impl.approval.Approver;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.session.ApprovalPolicy;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import java.util.ArrayList;
import java.util.List;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Where a policy lets one call be approved.
 *
 * @param client whether the calling client may be asked
 * @param approvers the consoles and the page that may be asked otherwise
 * @param caller the caller's principal
 */
record ApprovalPlaces(boolean client, List<Approver> approvers, String caller, String consoleUrl) {
  static ApprovalPlaces of(
      ApprovalPolicy policy, Caller caller, ServerConfig server, String consoleUrl) {
    // An approver's own calls go to the other approvers, if there are any.
    List<String> deciding = new ArrayList<>(new TreeSet<>(policy.approversOf(caller.principal())));
    if (deciding.size() > 1) {
      deciding.remove(caller.principal());
    }
    List<Approver> approvers = new ArrayList<>(deciding.stream().map(Approver::console).toList());
    Approver page = pageOf(server, caller);
    if (page != null && !policy.consoleOnly() && deciding.contains(page.principal())) {
      approvers.add(page);
    }
    return new ApprovalPlaces(
        policy.mayAskClientOf(caller.principal()) && deciding.contains(caller.principal()),
        List.copyOf(approvers),
        caller.principal(),
        consoleUrl);
  }

  private static @Nullable Approver pageOf(ServerConfig server, Caller caller) {
    if (server.spec() instanceof UpstreamSpec.Published published) {
      return new Approver(published.offer().principal(), server.name(), published.offer().origin());
    }
    return server.spec() instanceof UpstreamSpec.Page page
        ? new Approver(caller.principal(), server.name(), page.origin())
        : null;
  }

  /** Says where the consoles are. It ends with the URL, so that no full stop becomes part of it. */
  String describeConsoles() {
    return describe(approvers.stream().filter(Approver::isConsole).toList());
  }

  /** Says where some of the approvers are, as what follows "approval". */
  String describe(List<Approver> some) {
    List<String> parts = new ArrayList<>();
    some.stream()
        .filter(one -> !one.isConsole())
        .forEach(page -> parts.add("in the page at " + page.origin()));
    String names =
        some.stream().filter(Approver::isConsole).map(Approver::principal).collect(joining(" or "));
    if (!names.isEmpty()) {
      parts.add(
          (names.equals(caller) ? "" : "by " + names + " ") + "in the console at " + consoleUrl);
    }
    return String.join(" or ", parts);
  }
}
