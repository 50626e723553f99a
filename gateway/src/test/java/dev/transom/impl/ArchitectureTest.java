package dev.transom.impl;

import static com.tngtech.archunit.base.DescribedPredicate.describe;
import static com.tngtech.archunit.base.DescribedPredicate.not;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.assignableTo;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.belongToAnyOf;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.simpleNameEndingWith;
import static com.tngtech.archunit.lang.conditions.ArchConditions.be;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.members;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.base.DescribedPredicate;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaMember;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.McpSession;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.telemetry.AuditLog;
import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.upstream.UpstreamFactory;
import java.lang.invoke.VarHandle;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final JavaClasses CLASSES =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("dev.transom");

  private static final DescribedPredicate<JavaClass> MAY_BE_SHOWN =
      resideInAnyPackage(
          "java..",
          "io.modelcontextprotocol.spec",
          "io.micrometer.core.instrument",
          "io.opentelemetry.api",
          "io.vertx.core",
          "io.vertx.core.json",
          "io.vertx.ext.web",
          "dev.transom");

  private static final String PROCESS_WIDE =
      "java\\.\\w+\\.(System\\.(set\\w+|clearProperty|gc|exit|out|err)"
          + "|Runtime\\.(addShutdownHook|gc|exit|halt)|Locale\\.setDefault)\\b.*";

  @Test
  void dependenciesPointFromTheGatewayToTheTransports() {
    layeredArchitecture()
        .consideringOnlyDependenciesInLayers()
        .layer("transports")
        .definedBy("dev.transom.impl.transport..")
        .layer("bridge")
        .definedBy("dev.transom.impl.bridge..")
        .layer("gateway")
        .definedBy(
            resideInAnyPackage("dev.transom.impl..", "dev.transom.cli..")
                .and(
                    not(
                        resideInAnyPackage(
                            "dev.transom.impl.transport..", "dev.transom.impl.bridge.."))))
        .layer("api")
        .definedBy("dev.transom")
        .whereLayer("api")
        .mayNotBeAccessedByAnyLayer()
        .whereLayer("gateway")
        .mayOnlyBeAccessedByLayers("api")
        .whereLayer("bridge")
        .mayOnlyBeAccessedByLayers("gateway", "api")
        .check(CLASSES);
  }

  @Test
  void theApiIsAFewFinalClassesAndTheInterceptor() {
    classes()
        .that()
        .resideInAPackage("dev.transom")
        .and()
        .arePublic()
        .and()
        .doNotHaveFullyQualifiedName("dev.transom.CallInterceptor")
        .and()
        .doNotHaveFullyQualifiedName("dev.transom.CallInterceptor$Call")
        .should()
        .haveNameMatching("dev\\.transom\\.(Transom(\\$Builder)?|Identity|CallException)")
        .andShould()
        .haveModifier(JavaModifier.FINAL)
        .andShould()
        .notBeAssignableTo(not(MAY_BE_SHOWN))
        .check(CLASSES);
  }

  @Test
  void theApiShowsNoInternalType() {
    members()
        .that()
        .arePublic()
        .and()
        .areDeclaredInClassesThat(resideInAPackage("dev.transom"))
        .should(
            be(
                describe(
                    "made of the types of the JDK, the SDK, Vert.x and the API",
                    (JavaMember member) ->
                        member.getAllInvolvedRawTypes().stream().allMatch(MAY_BE_SHOWN))))
        .check(CLASSES);
  }

  @Test
  void onlyTheCommandLineActsAsTheOwnerOfTheProcess() {
    noClasses()
        .that()
        .resideOutsideOfPackage("dev.transom.cli..")
        .should()
        .accessTargetWhere(
            describe(
                "the target is shared by the whole JVM",
                access -> access.getTarget().getFullName().matches(PROCESS_WIDE)))
        .orShould()
        .dependOnClassesThat()
        .resideInAnyPackage("dev.transom.cli..", "picocli..")
        .check(CLASSES);
  }

  @Test
  void theBridgeKnowsNoSocket() {
    noClasses()
        .that()
        .resideInAPackage("dev.transom.impl.bridge..")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(
            "io.netty..",
            "io.vertx.core.http..",
            "io.vertx.core.net..",
            "io.vertx.ext.web..",
            "dev.transom.impl.transport.sockjs",
            "dev.transom.impl.transport.stdio",
            "dev.transom.impl.transport.http..")
        .check(CLASSES);
  }

  @Test
  void onlyTheFastPathsUseVarHandles() {
    noClasses()
        .that()
        .resideOutsideOfPackage("dev.transom.impl.transport.fastpath")
        .should()
        .dependOnClassesThat(belongToAnyOf(VarHandle.class))
        .check(CLASSES);
  }

  @Test
  void anEndpointTouchesNoLimiterNoRecorderAndNoUpstreamSession() {
    noClasses()
        .that()
        .resideInAPackage("dev.transom.impl.endpoint..")
        .should()
        .dependOnClassesThat(
            simpleNameEndingWith("Limiter")
                .or(
                    belongToAnyOf(
                        CallRecorder.class,
                        AuditLog.class,
                        UpstreamSession.class,
                        UpstreamFactory.class))
                .or(assignableTo(McpSession.class))
                .or(assignableTo(CallHandler.class)))
        .check(CLASSES);
  }

  @Test
  void onlyThePipelineAppliesTheRateLimitAndRecordsCalls() {
    noClasses()
        .that()
        .resideOutsideOfPackages(
            "dev.transom.impl.pipeline", "dev.transom.impl.telemetry", "dev.transom.impl.server")
        .should()
        .accessTargetWhere(
            describe(
                "the target counts a call",
                access ->
                    access
                        .getTarget()
                        .getFullName()
                        .matches(".*(RateLimiter\\.acquire|CallRecorder\\.(begin|refused))\\(.*")))
        .check(CLASSES);
  }

  @Test
  void theSdkStaysOffTheRelayPath() {
    noClasses()
        .that()
        .resideOutsideOfPackages(
            "dev.transom",
            "dev.transom.impl.bridge.sdk",
            "dev.transom.impl.demo",
            "dev.transom.impl.endpoint.local")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("io.modelcontextprotocol..")
        .check(CLASSES);
  }

  @Test
  void onlyTheMetersLoadMicrometerAndOnlyTheSpansOpenTelemetry() {
    noClasses()
        .that()
        .resideOutsideOfPackage("dev.transom.impl.telemetry.metrics")
        .should()
        .accessClassesThat()
        .resideInAnyPackage("io.micrometer..", "io.prometheus..")
        .check(CLASSES);
    noClasses()
        .that()
        .resideOutsideOfPackage("dev.transom.impl.telemetry.tracing")
        .should()
        .accessClassesThat()
        .resideInAPackage("io.opentelemetry..")
        .check(CLASSES);
  }

  @Test
  void onlyAJoinLoadsHazelcast() {
    noClasses()
        .that()
        .haveNameNotMatching(
            "dev\\.transom\\.impl\\.cluster\\.(ClusteredBus|HazelcastBootstrap(\\$\\w+)?)")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("com.hazelcast..", "io.vertx.spi.cluster..")
        .check(CLASSES);
  }

  @Test
  void onlyTheWritersOfOAuthMessagesLoadNimbus() {
    noClasses()
        .that()
        .haveNameNotMatching(
            "dev\\.transom\\.impl\\.oauth\\.(OAuthMessages|BrowserMessages|ClientAuthentications)")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("com.nimbusds..", "net.minidev..")
        .check(CLASSES);
  }

  @Test
  void onlyItsBackendLoadsADatabaseDriver() {
    noClasses()
        .that()
        .haveNameNotMatching("dev\\.transom\\.impl\\.store\\.(Sqlite|Postgres)Backend(\\$\\w+)?")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("org.postgresql..", "org.sqlite..")
        .check(CLASSES);
  }

  @Test
  void packagesFormNoCycle() {
    slices().matching("dev.transom.(**)").should().beFreeOfCycles().check(CLASSES);
  }
}
