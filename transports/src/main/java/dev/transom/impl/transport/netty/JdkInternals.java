package dev.transom.impl.transport.netty;

import static java.util.Objects.requireNonNull;

import java.io.File;
import java.io.IOException;
import java.lang.reflect.Method;
import java.nio.channels.Channel;
import org.jspecify.annotations.Nullable;

/** Reads two things that starting a process needs and that the JDK has no public API for. */
public final class JdkInternals {
  private static final File DESCRIPTORS = new File("/proc/self/fd");
  private static final @Nullable Method GET_DESCRIPTOR = findDescriptorGetter();

  private JdkInternals() {}

  private static @Nullable Method findDescriptorGetter() {
    try {
      Class<?> channel = Class.forName("sun.nio.ch.SelChImpl");
      boolean exported =
          channel.getModule().isExported(channel.getPackageName(), JdkInternals.class.getModule());
      return exported && DESCRIPTORS.canRead() ? channel.getMethod("getFDVal") : null;
    } catch (ReflectiveOperationException anotherJdk) {
      return null;
    }
  }

  /** Tells whether {@link #fileOf} works: on Linux, with the jar manifest's {@code Add-Exports}. */
  public static boolean hasPipeFiles() {
    return GET_DESCRIPTOR != null;
  }

  /** Returns the file in {@code /proc/self/fd} that stands for one end of a pipe. */
  public static File fileOf(Channel end) throws IOException {
    try {
      return new File(DESCRIPTORS, String.valueOf(requireNonNull(GET_DESCRIPTOR).invoke(end)));
    } catch (ReflectiveOperationException e) {
      throw new IOException(e);
    }
  }

  /** Returns the name of the charset in which the JDK passes arguments and file names. */
  public static @Nullable String nativeEncoding() {
    return System.getProperty("sun.jnu.encoding");
  }
}
