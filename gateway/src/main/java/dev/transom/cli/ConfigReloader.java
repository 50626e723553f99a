package dev.transom.cli;

import dev.transom.impl.config.ConfigException;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.TlsConfig;
import dev.transom.impl.server.Gateway;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Applies the config again when its file, or a certificate's, has changed.
 *
 * <p>It looks at the contents, since editors and Kubernetes replace files in ways that a watch on a
 * folder can miss. A change counts once it has stood for two looks, so a file is not read half
 * written.
 */
final class ConfigReloader {
  private static final Logger LOG = LoggerFactory.getLogger(ConfigReloader.class);
  private static final long POLL_INTERVAL_MILLIS = 250;

  private final Path file;
  private final Supplier<GatewayConfig> reader;
  private final ByteBuffer initialContents;

  /** Must come before the config is first read, so that a change during the start is seen. */
  ConfigReloader(Path file, Supplier<GatewayConfig> reader) {
    this.file = file;
    this.reader = reader;
    this.initialContents = bytes(file);
  }

  /** Never returns. */
  void run(Gateway gateway) throws InterruptedException {
    List<ByteBuffer> applied = contents(initialContents, gateway);
    List<ByteBuffer> previous = applied;
    while (true) {
      Thread.sleep(POLL_INTERVAL_MILLIS);
      List<ByteBuffer> current = contents(bytes(file), gateway);
      if (current.equals(previous) && !current.equals(applied)) {
        apply(gateway);
        applied = current;
      }
      previous = current;
    }
  }

  private void apply(Gateway gateway) {
    try {
      gateway.apply(reader.get());
      LOG.info("The changed config is applied.");
    } catch (ConfigException e) {
      LOG.warn("The changed config is refused, and the old one stays. {}", e.getMessage());
    } catch (RuntimeException e) {
      // To let it through would end the gateway.
      LOG.error("The changed config could not be applied.", e);
    }
  }

  private static List<ByteBuffer> contents(ByteBuffer config, Gateway gateway) {
    TlsConfig tls = gateway.config().tls();
    return tls == null ? List.of(config) : List.of(config, bytes(tls.cert()), bytes(tls.key()));
  }

  /** A pipe, as from {@code --config <(…)}, can be read only once. */
  private static ByteBuffer bytes(Path path) {
    try {
      return ByteBuffer.wrap(Files.isRegularFile(path) ? Files.readAllBytes(path) : new byte[0]);
    } catch (IOException e) {
      return ByteBuffer.allocate(0);
    }
  }
}
