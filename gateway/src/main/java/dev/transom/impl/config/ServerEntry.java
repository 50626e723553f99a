package dev.transom.impl.config;

import dev.transom.impl.bridge.session.ToolFilter;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * A server's entry in Transom's keys, and what its client's format says beyond those.
 *
 * @param tools what the rest of the file allows
 * @param unsupported why the server cannot be used, as what follows "The server NAME", or null
 */
record ServerEntry(
    ConfigNode node,
    ToolFilter tools,
    @Nullable Duration toolTimeout,
    @Nullable String unsupported) {
  private static final double MAX_TIMEOUT_MILLIS = 1e12;

  static ServerEntry of(ConfigNode node) {
    return new ServerEntry(node, ToolFilter.ALL, null, null);
  }

  static ServerEntry unsupported(ConfigNode node, String why) {
    return new ServerEntry(node, ToolFilter.ALL, null, why);
  }

  /** Adds a filter that tools must pass too. */
  ServerEntry withTools(ToolFilter filter) {
    return new ServerEntry(node, ToolFilterReader.both(tools, filter), toolTimeout, unsupported);
  }

  /** Takes the timeout from one of the entry's keys. What is no time stays, and gets a warning. */
  ServerEntry withTimeoutFrom(String key, Duration unit) {
    Duration timeout = duration(node.raw(key), unit);
    return timeout == null ? this : new ServerEntry(node.without(key), tools, timeout, unsupported);
  }

  /** Takes the timeout that the file sets for all servers, unless the entry has its own. */
  ServerEntry withDefaultTimeout(ConfigNode setting, Duration unit) {
    return toolTimeout != null
        ? this
        : new ServerEntry(node, tools, duration(setting, unit), unsupported);
  }

  private static @Nullable Duration duration(ConfigNode setting, Duration unit) {
    double millis = setting.isAmount() ? setting.number() * unit.toMillis() : 0;
    return millis >= 1 ? Duration.ofMillis(Math.round(Math.min(millis, MAX_TIMEOUT_MILLIS))) : null;
  }
}
