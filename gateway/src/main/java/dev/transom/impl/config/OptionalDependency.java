package dev.transom.impl.config;

/** A library that transom.jar contains, and that a program which embeds Transom may leave out. */
public enum OptionalDependency {
  VERTX_HAZELCAST(
      "io.vertx:vertx-hazelcast", "io/vertx/spi/cluster/hazelcast/HazelcastClusterManager"),
  HAZELCAST("com.hazelcast:hazelcast", "com/hazelcast/core/Hazelcast"),
  POSTGRESQL("org.postgresql:postgresql", "org/postgresql/Driver"),
  SQLITE("org.xerial:sqlite-jdbc", "org/sqlite/JDBC"),
  PROMETHEUS(
      "io.micrometer:micrometer-registry-prometheus",
      "io/micrometer/prometheusmetrics/PrometheusMeterRegistry"),
  OPENTELEMETRY_SDK(
      "io.opentelemetry:opentelemetry-sdk-extension-autoconfigure",
      "io/opentelemetry/sdk/autoconfigure/AutoConfiguredOpenTelemetrySdk"),
  PICOCLI("info.picocli:picocli", "picocli/CommandLine"),
  LOGBACK("ch.qos.logback:logback-classic", "ch/qos/logback/classic/Logger");

  private final String coordinates;
  private final String classFile;

  OptionalDependency(String coordinates, String className) {
    this.coordinates = coordinates;
    this.classFile = "/" + className + ".class";
  }

  /** Throws a {@link ConfigException} if a key of the config needs a library that is missing. */
  public static void check(GatewayConfig config) {
    if (config.cluster() != null) {
      VERTX_HAZELCAST.require("gateway.cluster");
      HAZELCAST.require("gateway.cluster");
    }
    if (config.database() != null) {
      POSTGRESQL.require("gateway.database");
    }
  }

  /** Tells whether the library is on the class path, without loading it. */
  public boolean isPresent() {
    return OptionalDependency.class.getResource(classFile) != null;
  }

  /** Throws a {@link ConfigException} that names the feature, if the library is missing. */
  public void require(String feature) {
    if (!isPresent()) {
      throw new ConfigException(feature + " " + whyNeeded() + ". Add it, or remove its exclusion.");
    }
  }

  /** Returns what to say of a feature that lacks the library. */
  public String whyNeeded() {
    return "needs the dependency " + coordinates + ", which is not on the class path";
  }
}
