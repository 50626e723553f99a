package dev.transom.gateway.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.bridge.revision.Revision;
import dev.transom.gateway.config.ConfigException;
import dev.transom.transports.stdio.AsciiLocale;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.PrintStream;
import java.util.Locale;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ScopeType;

/** The {@code transom} command. It exits with 2 for a mistake in its arguments or its config. */
@Command(
    name = "transom",
    description = "A gateway between browser frames and the Model Context Protocol.",
    mixinStandardHelpOptions = true,
    scope = ScopeType.INHERIT,
    versionProvider = Main.Version.class,
    subcommands = {
      DemoCommand.class,
      ServeCommand.class,
      StdioCommand.class,
      CheckCommand.class,
      SchemaCommand.class
    })
public final class Main {
  private Main() {}

  public static void main(String[] args) {
    System.setOut(new PrintStream(new FileOutputStream(FileDescriptor.out), true, UTF_8));
    System.setErr(new PrintStream(new FileOutputStream(FileDescriptor.err), true, UTF_8));
    // Limits and sizes appear in messages, where their digits must not follow the locale.
    Locale.setDefault(Locale.ROOT);
    // A server's arguments are its own, and "@scope/package" names no file of arguments.
    CommandLine line =
        new CommandLine(new Main())
            .setExpandAtFiles(false)
            .setExecutionExceptionHandler(Main::report);
    System.exit(line.execute(AsciiLocale.arguments(args).toArray(String[]::new)));
  }

  private static int report(Exception e, CommandLine line, CommandLine.ParseResult parsed)
      throws Exception {
    if (!(e instanceof ConfigException)) {
      throw e;
    }
    System.err.println("transom: " + e.getMessage());
    return CommandLine.ExitCode.USAGE;
  }

  static final class Version implements CommandLine.IVersionProvider {
    @Override
    public String[] getVersion() {
      return new String[] {"transom " + Revision.gatewayVersion()};
    }
  }
}
