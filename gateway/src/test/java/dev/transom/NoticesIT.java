package dev.transom;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.junit.jupiter.api.Test;

/** Compares transom.jar with the jars on the class path, once it has been built. */
class NoticesIT {
  private static final Path JAR = Path.of("target/transom.jar");
  private static final Pattern LEGAL_TEXT =
      Pattern.compile("(?i).*(licen[cs]e|notice|third-?party|copying)[^/]*(?<!\\.class)");

  @Test
  void theListNamesExactlyTheLibrariesWhoseClassesAreInTheJar() throws IOException {
    List<String> named =
        Pattern.compile("\\([\\w.-]+:([\\w.-]+:[\\w.-]+) - ")
            .matcher(read(JAR, "META-INF/THIRD-PARTY.txt"))
            .results()
            .map(found -> found.group(1))
            .toList();
    List<Path> bundled = bundled();
    assertThat(named)
        .containsExactlyInAnyOrderElementsOf(
            bundled.stream()
                .map(jar -> artifact(jar) + ":" + jar.getParent().getFileName())
                .toList());

    Set<String> unexplained = classes(JAR);
    for (Path library : bundled) {
      unexplained.removeAll(classes(library));
    }
    assertThat(unexplained).allMatch(name -> name.startsWith("dev/transom/"));
  }

  @Test
  void eachLicenceAndNoticeOfALibraryIsKept() throws IOException {
    for (Path library : bundled()) {
      for (String name : files(library)) {
        if (LEGAL_TEXT.matcher(name).matches()) {
          // The licences of what a library has bundled in turn are in folders of their own.
          String copy =
              name.startsWith("META-INF/licenses/")
                  ? name
                  : "META-INF/licenses/" + artifact(library) + "/" + Path.of(name).getFileName();
          assertThat(read(JAR, copy)).as(copy).isEqualTo(read(library, name));
        }
      }
    }
  }

  @Test
  void theJarHasTheTextsThatItsLibrariesLack() throws IOException {
    assertThat(read(JAR, "META-INF/LICENSE")).isEqualTo(Files.readString(Path.of("../LICENSE")));
    assertThat(read(JAR, "META-INF/NOTICE")).startsWith("Transom");
    assertThat(read(JAR, "META-INF/licenses/netty/NOTICE.txt")).contains("The Netty Project");
    assertThat(read(JAR, "META-INF/licenses/EPL-2.0.md"))
        .contains("Eclipse Public License - v 2.0");
    assertThat(read(JAR, "META-INF/licenses/ANTLR.txt"))
        .contains("The ANTLR Project", "Redistributions in binary form");
    assertThat(files(JAR)).doesNotContain("THIRD-PARTY.txt", "META-INF/LICENSE.txt");
  }

  private static List<Path> bundled() throws IOException {
    Set<String> all = classes(JAR);
    List<Path> bundled = new ArrayList<>();
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
      Path jar = Path.of(entry);
      if (entry.endsWith(".jar")
          && !jar.getFileName().toString().startsWith("transom-")
          && classes(jar).stream().anyMatch(all::contains)) {
        bundled.add(jar);
      }
    }
    return bundled;
  }

  /** Returns the artifact's id, from its place in the local repository. */
  private static String artifact(Path jar) {
    return jar.getParent().getParent().getFileName().toString();
  }

  private static Set<String> classes(Path jar) throws IOException {
    Set<String> classes = new HashSet<>(files(jar));
    classes.removeIf(name -> !name.endsWith(".class") || name.endsWith("module-info.class"));
    return classes;
  }

  private static List<String> files(Path jar) throws IOException {
    try (ZipFile zip = new ZipFile(jar.toFile())) {
      return zip.stream().filter(entry -> !entry.isDirectory()).map(ZipEntry::getName).toList();
    }
  }

  private static String read(Path jar, String name) throws IOException {
    try (ZipFile zip = new ZipFile(jar.toFile())) {
      ZipEntry entry = zip.getEntry(name);
      assertThat(entry).as(name).isNotNull();
      return new String(zip.getInputStream(entry).readAllBytes(), UTF_8);
    }
  }
}
