package dev.transom.impl.transport.netty;

import static java.util.Objects.requireNonNull;

import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.util.Version;

/** Recognizes a Netty that is too old for Vert.x, such as one that Spring Boot has picked. */
public final class NettyVersion {
  /** The version that Transom is built and tested with. */
  static final String TESTED = "4.2.20.Final";

  private static final String ADVICE =
      """
      Transom needs a newer Netty than the build has picked (%1$s). With Spring Boot, add one line.
        Maven, in <properties>: <netty.version>%2$s</netty.version>
        Gradle:                 ext["netty.version"] = "%2$s"
      In another build, import the BOM io.netty:netty-bom:%2$s before any other.\
      """;

  private NettyVersion() {}

  /**
   * Looks for the newest parts of Netty that Vert.x uses. A version number would not do, as a jar
   * that bundles Netty may have lost it.
   *
   * @throws IllegalStateException with the line to add to the build, if one is missing
   */
  public static void check() {
    try {
      requireNonNull(MultiThreadIoEventLoopGroup.class.getName());
      requireNonNull(HttpMethod.QUERY);
    } catch (NoClassDefFoundError | NoSuchFieldError e) {
      // With no cause, so that the advice is the last thing in Spring's stack trace.
      throw new IllegalStateException(ADVICE.formatted(found(), TESTED));
    }
  }

  /** Returns the version on the class path. */
  static String found() {
    Version http = Version.identify(NettyVersion.class.getClassLoader()).get("netty-codec-http");
    return http == null ? "unknown" : http.artifactVersion();
  }
}
