package dev.transom.impl.upstream;

import dev.transom.impl.bridge.catalog.QualifiedNames;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.ServerConfig;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The servers of one config, by their names and by their prefixes in the catalog. */
record ConfiguredServers(
    GatewayConfig config, Map<String, ServerConfig> byName, Map<String, List<String>> byPrefix) {

  static ConfiguredServers of(GatewayConfig config) {
    Map<String, ServerConfig> byName = new HashMap<>();
    Map<String, List<String>> byPrefix = new HashMap<>();
    for (ServerConfig server : config.servers()) {
      byName.put(server.name(), server);
      byPrefix
          .computeIfAbsent(QualifiedNames.prefix(server.name()), prefix -> new ArrayList<>(1))
          .add(server.name());
    }
    return new ConfiguredServers(config, byName, byPrefix);
  }
}
