package dev.transom.gateway;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final JavaClasses CLASSES =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("dev.transom");

  @Test
  void dependenciesPointFromTheGatewayToTheTransports() {
    layeredArchitecture()
        .consideringOnlyDependenciesInLayers()
        .layer("transports")
        .definedBy("dev.transom.transports..")
        .layer("bridge")
        .definedBy("dev.transom.bridge..")
        .layer("gateway")
        .definedBy("dev.transom.gateway..")
        .whereLayer("gateway")
        .mayNotBeAccessedByAnyLayer()
        .whereLayer("bridge")
        .mayOnlyBeAccessedByLayers("gateway")
        .check(CLASSES);
  }

  @Test
  void theBridgeKnowsNoSocket() {
    noClasses()
        .that()
        .resideInAPackage("dev.transom.bridge..")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(
            "io.netty..",
            "io.vertx.core.http..",
            "io.vertx.core.net..",
            "io.vertx.ext.web..",
            "dev.transom.transports.sockjs",
            "dev.transom.transports.stdio",
            "dev.transom.transports.http")
        .check(CLASSES);
  }

  @Test
  void theSdkStaysOffTheRelayPath() {
    noClasses()
        .that()
        .resideOutsideOfPackages("dev.transom.bridge.sdk", "dev.transom.gateway.demo")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("io.modelcontextprotocol..")
        .check(CLASSES);
  }

  @Test
  void packagesFormNoCycle() {
    slices().matching("dev.transom.(*).(*)").should().beFreeOfCycles().check(CLASSES);
  }
}
