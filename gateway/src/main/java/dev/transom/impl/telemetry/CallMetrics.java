package dev.transom.impl.telemetry;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.Collections;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.atomic.LongAdder;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Counts calls by a bounded set of names, and refusals by their code. For any thread.
 *
 * <p>Clients choose methods, tools and published names. So a method counts by name only if MCP has
 * it, and the other two only from the first call that succeeds, which shows that they exist, and
 * while their server has room. All published servers share one such room. A name that has been let
 * in costs a call one look into a map.
 */
public final class CallMetrics {
  private static final String OTHER = "(other)";
  private static final String CATALOG = "(catalog)";
  private static final String PUBLISHED = "";
  private static final int MOST_NAMES = 200;
  private static final int LONGEST_TOOL = 128;

  /** Half of a surrogate pair would be written as "?", so that two series could look the same. */
  private static final Pattern PRINTABLE = Pattern.compile("[^\\p{Cc}\\p{Cs}]*");

  private final ServerLookup roster;
  private final ConcurrentMap<Name, CallStats> byCall = new ConcurrentHashMap<>();
  private final ConcurrentMap<Name, CallStats> byLabels = new ConcurrentHashMap<>();
  private final ConcurrentMap<String, Integer> taken = new ConcurrentHashMap<>();
  private final ConcurrentMap<Integer, LongAdder> refusals = new ConcurrentHashMap<>();

  /**
   * What a call counts as.
   *
   * @param tool empty for a method that calls none
   */
  public record Name(String server, String method, String tool) {
    static Name of(@Nullable String server, RpcMessage request) {
      String tool = requireNonNullElse(request.toolName(), "");
      return new Name(
          requireNonNullElse(server, CATALOG),
          McpRevision.isClientRequest(request.method()) ? request.method() : OTHER,
          tool.length() > LONGEST_TOOL ? OTHER : tool);
    }
  }

  CallMetrics(ServerLookup roster) {
    this.roster = roster;
  }

  void ended(Caller caller, Name call, CallOutcome outcome, long nanos) {
    CallStats series = byCall.get(call);
    (series != null ? series : find(caller, call, outcome == CallOutcome.OK)).add(outcome, nanos);
  }

  private CallStats find(Caller caller, Name call, boolean succeeded) {
    String server =
        call.server.equals(CATALOG) && !call.tool.isEmpty()
            ? requireNonNullElse(roster.ownerOf(caller, call.tool), CATALOG)
            : call.server;
    boolean fixed = server.equals(CATALOG) || roster.isConfigured(server);
    String room = fixed ? server : PUBLISHED;
    if (succeeded && hasPlace(room) && PRINTABLE.matcher(call.tool).matches()) {
      CallStats own = letIn(call, server, room);
      if (own != null) {
        return own;
      }
    }
    return series(new Name(fixed ? server : OTHER, call.method, call.tool.isEmpty() ? "" : OTHER));
  }

  private boolean hasPlace(String room) {
    return taken.getOrDefault(room, 0) < MOST_NAMES;
  }

  private synchronized @Nullable CallStats letIn(Name call, String server, String room) {
    if (!byCall.containsKey(call) && hasPlace(room)) {
      taken.merge(room, 1, Integer::sum);
      byCall.put(call, series(new Name(server, call.method, call.tool)));
    }
    return byCall.get(call);
  }

  private CallStats series(Name labels) {
    return byLabels.computeIfAbsent(labels, key -> new CallStats());
  }

  /** Only the gateway's own refusals come here, so their codes are few. */
  void refused(int code) {
    refusals.computeIfAbsent(code, key -> new LongAdder()).increment();
  }

  public Map<Name, CallStats> calls() {
    return Collections.unmodifiableMap(byLabels);
  }

  public Map<Integer, LongAdder> refusals() {
    return Collections.unmodifiableMap(refusals);
  }
}
