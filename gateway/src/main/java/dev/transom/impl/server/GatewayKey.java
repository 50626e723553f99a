package dev.transom.impl.server;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.MasterSecret;
import dev.transom.impl.setup.KeyFile;
import java.nio.file.Path;
import javax.crypto.SecretKey;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The key that seals grants and credentials, from {@code gateway.secret} or from a file. A gateway
 * whose servers need no setup leaves nothing on the disk.
 */
final class GatewayKey {
  private static final Logger LOG = LoggerFactory.getLogger(Gateway.class);

  private final Path home;
  private volatile @Nullable SecretKey key;

  GatewayKey(Path home) {
    this.home = home;
  }

  Path home() {
    return home;
  }

  /** Gets the key ready if a config has a secret, or a server with inputs. Blocks. */
  void prepare(GatewayConfig config) {
    MasterSecret secret = config.secret();
    if (key == null && secret != null) {
      if (secret.isShort()) {
        LOG.warn("gateway.secret is short enough to guess. Make one with: openssl rand -base64 32");
      }
      key = secret.sealingKey();
    } else if (key == null
        && config.servers().stream().anyMatch(server -> !server.inputs().isEmpty())) {
      key = KeyFile.load(home);
    }
  }

  /** Returns the key that {@link #prepare} has got ready. */
  SecretKey forGrants() {
    return requireNonNull(key);
  }

  /** Returns the key, and creates its file if it needs one. Blocks. */
  SecretKey load() {
    SecretKey loaded = key;
    return loaded != null ? loaded : KeyFile.load(home);
  }
}
