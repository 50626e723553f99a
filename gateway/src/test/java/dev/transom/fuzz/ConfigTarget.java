package dev.transom.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.transom.impl.config.ConfigException;
import dev.transom.impl.config.ConfigReader;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.InputDefinition;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.stdio.ProcessCommand;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * A config is either usable, or refused in one line that names the file. What follows {@code %%%}
 * in the input is the file {@code env}. Nothing is started, and no URL is opened.
 */
public final class ConfigTarget {
  private static final Map<String, String> ENVIRONMENT =
      Map.of("HOME", "/home", "SET", "${SET}", "EMPTY", "", "TRANSOM_INPUT_GIVEN", "a b/c");
  private static final Pattern JACKSONS_ADVICE =
      Pattern.compile("/mcp\\.json[:0-9]+ this is not JSON\\. .*(JsonReadFeature|StreamRead)");
  private static final Path FOLDER = confinedFolder();

  private ConfigTarget() {}

  public static void fuzzerTestOneInput(byte[] input) throws IOException {
    String[] files = new String(input, ISO_8859_1).split("%%%", 2);
    Path file = Files.writeString(FOLDER.resolve("mcp.json"), files[0], ISO_8859_1);
    Files.writeString(FOLDER.resolve("env"), files.length == 1 ? "" : files[1], ISO_8859_1);
    GatewayConfig config;
    try {
      config = ConfigReader.read(file, ENVIRONMENT);
    } catch (ConfigException refusal) {
      String message = refusal.getMessage();
      assertTrue(message.startsWith(file + ":"), message);
      assertEquals(1, message.lines().count(), message);
      assertFalse(JACKSONS_ADVICE.matcher(message).lookingAt(), message);
      return;
    } catch (IllegalArgumentException e) {
      // Where a disk throws InvalidPathException, which the reader handles, an archive throws this.
      if (e.getStackTrace()[0].getClassName().startsWith("jdk.nio.zipfs.")) {
        return;
      }
      throw e;
    }
    config.servers().forEach(ConfigTarget::assertUsable);
  }

  private static void assertUsable(ServerConfig server) {
    FullParser.assertJson(server.spec().destination());
    if (server.spec() instanceof UpstreamSpec.Stdio stdio) {
      ProcessCommand command = stdio.command(Map.of(), answers(server, "x"));
      // The system takes no NUL in these.
      assertFalse((command.program() + command.arguments() + command.environment()).contains("\0"));
    } else if (server.spec() instanceof UpstreamSpec.Remote remote) {
      URI plain = remote.endpoint(answers(server, "x")).url();
      URI odd = remote.endpoint(answers(server, "@localhost:1/#?")).url();
      assertEquals(plain.getRawAuthority(), odd.getRawAuthority());
    }
  }

  private static Map<String, String> answers(ServerConfig server, String value) {
    return server.inputs().stream().collect(Collectors.toMap(InputDefinition::id, input -> value));
  }

  /** Returns the root of an archive, so that no path in an input reaches a file of this machine. */
  private static Path confinedFolder() {
    try {
      Path archive = Files.createTempDirectory("config").resolve("files.zip");
      archive.getParent().toFile().deleteOnExit();
      archive.toFile().deleteOnExit();
      return FileSystems.newFileSystem(archive, Map.of("create", true, "noCompression", true))
          .getPath("/");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
