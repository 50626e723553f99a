package dev.transom.impl.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.BufferedReader;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;

/** The one real PostgreSQL of a test run. It starts on first use, and ends with the JVM. */
final class TestPostgres {
  static final String USER = "transom";

  private static TestPostgres running;

  final int port;
  final String password;

  private final Process script;
  private final BufferedReader output;

  private TestPostgres() throws IOException {
    try (ServerSocket free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      port = free.getLocalPort();
    }
    Path root = Path.of(Files.isDirectory(Path.of("bin")) ? "." : "..");
    script =
        new ProcessBuilder(root.resolve("bin/run-postgres").toString(), String.valueOf(port))
            .redirectErrorStream(true)
            .start();
    output = script.inputReader(UTF_8);
    password = awaitReady().getUserInfo().substring(USER.length() + 1);
  }

  static synchronized TestPostgres get() throws IOException {
    if (running == null) {
      running = new TestPostgres();
    }
    return running;
  }

  private URI awaitReady() throws IOException {
    StringBuilder other = new StringBuilder();
    String line;
    while ((line = output.readLine()) != null && !line.startsWith("postgres://")) {
      other.append(line).append('\n');
    }
    assertThat(line).as("PostgreSQL did not start:%n%s", other).isNotNull();
    return URI.create(line);
  }

  void restart() throws IOException {
    script.getOutputStream().write('\n');
    script.getOutputStream().flush();
    awaitReady();
  }
}
