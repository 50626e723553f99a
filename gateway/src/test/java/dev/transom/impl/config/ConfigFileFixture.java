package dev.transom.impl.config;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import dev.transom.impl.transport.stdio.ProcessCommand;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.slf4j.LoggerFactory;

/** Reads a client's file from a home folder, and keeps the warnings. In a file, ' stands for ". */
abstract class ConfigFileFixture {
  final Map<String, String> environment = new HashMap<>(Map.of("SET", "from-gateway"));
  private final Logger log = (Logger) LoggerFactory.getLogger(ConfigReader.class);
  private final ListAppender<ILoggingEvent> logged = new ListAppender<>();
  @TempDir Path home;
  GatewayConfig config = GatewayConfig.EMPTY;

  @BeforeEach
  void listen() {
    environment.put("HOME", home.toString());
    logged.start();
    log.addAppender(logged);
  }

  @AfterEach
  void stopListening() {
    log.detachAppender(logged);
  }

  Path write(String name, String text) throws IOException {
    Path file = home.resolve(name);
    Files.createDirectories(file.getParent());
    return Files.writeString(file, text.replace('\'', '"'));
  }

  void read(String name, String text) throws IOException {
    logged.list.clear();
    config = ConfigReader.read(write(name, text), environment);
  }

  /** Asserts that there are exactly so many warnings, and that each has its part. */
  void assertWarnings(String... parts) {
    List<String> warnings = logged.list.stream().map(ILoggingEvent::getFormattedMessage).toList();
    assertThat(warnings).hasSameSizeAs(parts);
    for (int i = 0; i < parts.length; i++) {
      assertThat(warnings.get(i)).startsWith(home.toString()).contains(parts[i]);
    }
  }

  List<String> names() {
    return config.servers().stream().map(ServerConfig::name).toList();
  }

  ProcessCommand process(String server) {
    return ((UpstreamSpec.Stdio) config.server(server).spec()).command(Map.of(), Map.of());
  }

  UpstreamSpec.Remote remote(String server) {
    return (UpstreamSpec.Remote) config.server(server).spec();
  }

  Map<String, String> headers(String server) {
    return remote(server).endpoint(Map.of()).headers();
  }

  String whyUnsupported(String server) {
    return ((UpstreamSpec.Unsupported) config.server(server).spec()).why();
  }

  /**
   * Returns which of the tools read, write, write_note and delete the server permits. One under
   * {@code ask} ends with a question mark.
   */
  List<String> tools(String server) {
    return Stream.of("read", "write", "write_note", "delete")
        .filter(config.server(server).tools()::permits)
        .map(tool -> config.server(server).tools().asks(tool) ? tool + "?" : tool)
        .toList();
  }
}
