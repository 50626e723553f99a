package dev.transom.cli;

import dev.transom.impl.auth.GatewayUrl;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.server.Gateway;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.upstream.LoopDetector;
import java.net.URI;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Takes the entries that lead back to this gateway out of its config, and logs each once. An
 * assistant's own config has one. {@link EntryTargets} knows most by their text, and {@link
 * LoopDetector} finds the rest when they first run. For any thread.
 */
final class SelfReferences {
  private static final Logger LOG = LoggerFactory.getLogger("server");

  private final Set<ServerConfig> skipped = new HashSet<>();
  private GatewayTarget self;

  SelfReferences(String host, int port, @Nullable Path config) {
    this.self = GatewayTarget.of(host, port, config);
  }

  /** For {@code transom check}, which stands for the gateway that the config would get. */
  static SelfReferences ofDefaultGateway(@Nullable Path config) {
    return new SelfReferences(GatewayOptions.DEFAULT_HOST, PortOption.DEFAULT, config);
  }

  /** Adds the variable by which the servers' processes know this gateway, and returns the map. */
  synchronized Map<String, String> addTo(Map<String, String> environment) {
    environment.put(LoopDetector.VARIABLE, self.encode());
    return environment;
  }

  /** Returns a config that has just been read, without those entries. */
  synchronized GatewayConfig removeFrom(GatewayConfig config) {
    skipped.retainAll(config.servers());
    return without(config);
  }

  private synchronized GatewayConfig without(GatewayConfig config) {
    String url = config.auth().url();
    String path = GatewayUrl.path(url);
    List<GatewayTarget> own =
        url == null
            ? List.of(self)
            : List.of(
                self, self.withPath(path), GatewayTarget.of(URI.create(url), null).withPath(path));
    for (ServerConfig server : config.servers()) {
      GatewayTarget target = skipped.contains(server) ? null : EntryTargets.of(server.spec());
      if (target != null && own.stream().anyMatch(target::leadsTo)) {
        skip(server);
      }
    }
    List<ServerConfig> rest =
        config.servers().stream().filter(server -> !skipped.contains(server)).toList();
    return rest.size() == config.servers().size() ? config : config.withServers(rest);
  }

  /** Notes an entry that leads back, and tells whether that is news. */
  synchronized boolean skip(ServerConfig server) {
    boolean isNew = skipped.add(server);
    if (isNew) {
      LOG.info("[{}] is skipped: it leads back to this gateway.", LogText.sanitize(server.name()));
    }
    return isNew;
  }

  synchronized boolean isSkipped(ServerConfig server) {
    return skipped.contains(server);
  }

  /** Takes an entry out of a running gateway as soon as it is found. */
  void watch(Gateway gateway) {
    synchronized (this) {
      self = self.withPort(gateway.port());
    }
    gateway
        .servers()
        .loops()
        .setListener(
            server -> {
              if (skip(server)) {
                // A change of the config waits for the event loops.
                new Thread(() -> gateway.update(this::without), "transom-skip").start();
              }
            });
  }
}
