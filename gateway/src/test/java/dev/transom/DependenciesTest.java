package dev.transom;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.store.Database;
import java.io.File;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Loads Transom as a program does whose build has left a library out, or picked an old one. */
class DependenciesTest {
  @TempDir Path folder;

  @ParameterizedTest
  @CsvSource({
    "cluster, io/vertx/spi/cluster/hazelcast/, io.vertx:vertx-hazelcast",
    "cluster, com/hazelcast/, com.hazelcast:hazelcast",
    "database, org/postgresql/, org.postgresql:postgresql"
  })
  void aKeyThatNeedsAMissingLibraryNamesIt(String key, String missing, String dependency)
      throws IOException {
    Files.writeString(
        folder.resolve("config.json"),
        """
        { "gateway": {
          "secret": "0123456789abcdef0123456789abcdef",
          "database": "postgres://127.0.0.1/transom",
          "cluster": { "host": "127.0.0.1", "members": ["127.0.0.1:5701"] } } }
        """);

    assertThatIllegalArgumentException()
        .isThrownBy(() -> runWithout(missing, ReadConfig.class))
        .withMessage(
            "gateway.%s needs the dependency %s, which is not on the class path. Add it, or remove"
                + " its exclusion.",
            key, dependency);
  }

  @Test
  void withoutSqliteTheStoreIsEmptyAndAWriteNamesTheDriver() throws Throwable {
    Database.inFolder(() -> folder).prepare();

    assertThatThrownBy(() -> runWithout("org/sqlite/", ReadAndWriteStore.class))
        .hasMessageContaining("The gateway's store needs the dependency org.xerial:sqlite-jdbc");
  }

  @Test
  void anOldNettyStopsTheBuilderWithTheLineToAdd() {
    assertThatIllegalStateException()
        .isThrownBy(() -> runWithout("io/netty/channel/MultiThreadIo", ReadConfig.class))
        .withMessageContainingAll("<netty.version>4.2.", "ext[\"netty.version\"] = \"4.2.");
  }

  public static final class ReadConfig implements Consumer<Path> {
    @Override
    public void accept(Path folder) {
      Transom.builder(folder.resolve("config.json"));
    }
  }

  public static final class ReadAndWriteStore implements Consumer<Path> {
    @Override
    public void accept(Path folder) {
      Database database = Database.inFolder(() -> folder);
      assertThat(database.read(none -> true)).isEmpty();
      try {
        database.prepare();
      } catch (RuntimeException e) {
        throw database.report(e);
      }
    }
  }

  /** Runs a program in a class loader of its own, which finds no file with the prefix. */
  private void runWithout(String prefix, Class<? extends Consumer<Path>> program) throws Throwable {
    List<URL> classPath = new ArrayList<>();
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
      classPath.add(Path.of(entry).toUri().toURL());
    }
    try (var loader =
        new URLClassLoader(classPath.toArray(URL[]::new), ClassLoader.getPlatformClassLoader()) {
          @Override
          public URL findResource(String name) {
            return name.startsWith(prefix) ? null : super.findResource(name);
          }

          @Override
          protected Class<?> findClass(String name) throws ClassNotFoundException {
            if (name.replace('.', '/').startsWith(prefix)) {
              throw new ClassNotFoundException(name);
            }
            return super.findClass(name);
          }
        }) {
      Class<?> loaded = loader.loadClass(program.getName());
      loaded.getMethod("accept", Path.class).invoke(loaded.getConstructor().newInstance(), folder);
    } catch (InvocationTargetException e) {
      throw e.getCause();
    }
  }
}
