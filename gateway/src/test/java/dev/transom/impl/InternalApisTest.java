package dev.transom.impl;

import static com.tngtech.archunit.base.DescribedPredicate.describe;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.lang.conditions.ArchConditions.be;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.members;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;

import com.tngtech.archunit.base.DescribedPredicate;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaMember;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.junit.jupiter.api.Test;

/** Keeps the uses that docs/internal-apis.md lists in one package. */
class InternalApisTest {
  private static final String NETTY_PACKAGE = "dev.transom.impl.transport.netty";

  private static final JavaClasses CLASSES =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("dev.transom");

  private static final DescribedPredicate<JavaClass> INTERNAL =
      resideInAnyPackage(
          "io.netty..", "io.vertx..impl..", "io.vertx..internal..", "sun..", "jdk.internal..");

  private static final String REFLECTION =
      "java\\.lang\\.(Class\\.(forName|getMethod|getField|getDeclared)|ClassLoader\\.loadClass"
          + "|reflect\\.\\w+\\.(invoke|setAccessible|trySetAccessible)"
          + "|invoke\\.MethodHandles\\.(lookup|publicLookup|privateLookupIn)).*";

  @Test
  void noOtherPackageUsesAnInternalType() {
    noClasses()
        .that()
        .resideOutsideOfPackage(NETTY_PACKAGE)
        .should()
        .dependOnClassesThat(INTERNAL)
        .check(CLASSES);
  }

  @Test
  void noOtherPackageUsesReflection() {
    noClasses()
        .that()
        .resideOutsideOfPackage(NETTY_PACKAGE)
        .should()
        .accessTargetWhere(
            describe(
                "the target finds a class or a member by its name",
                access -> access.getTarget().getFullName().matches(REFLECTION)))
        .check(CLASSES);
  }

  @Test
  void noPublicClassExtendsAnInternalType() {
    noClasses().that().arePublic().should().beAssignableTo(INTERNAL).check(CLASSES);
  }

  @Test
  void noPublicMemberExposesAnInternalType() {
    members()
        .that()
        .arePublic()
        .and()
        .areDeclaredInClassesThat()
        .arePublic()
        .should(
            be(
                describe(
                    "free of internal types",
                    (JavaMember member) ->
                        member.getAllInvolvedRawTypes().stream().noneMatch(INTERNAL))))
        .check(CLASSES);
  }
}
