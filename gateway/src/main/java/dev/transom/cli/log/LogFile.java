package dev.transom.cli.log;

import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.util.Objects.requireNonNull;

import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The log of a gateway that has no terminal. Only its owner can read it. When it is full, it
 * replaces the one older file, whose name ends in {@code .1}.
 */
public final class LogFile extends OutputStream {
  static final int MAX_BYTES = 2 * 1024 * 1024;

  private final Path file;
  private @Nullable OutputStream copy;
  private OutputStream out;
  private long size;
  private boolean atLineStart = true;

  /** Appends to a file. {@code copy} gets the same, until {@link #stopCopying}. */
  public LogFile(Path file, OutputStream copy) throws IOException {
    this.file = file;
    this.copy = copy;
    this.out = open(file);
    this.size = Files.size(file);
  }

  public static Path path(Path home, int port) {
    return home.resolve("gateway-" + port + ".log");
  }

  /**
   * Opens a file, and creates it and its folder for their owner alone. On Windows they inherit the
   * rights of the user's profile.
   */
  public static FileChannel openPrivate(Path file, OpenOption mode) throws IOException {
    Path folder = requireNonNull(file.getParent());
    if (!file.getFileSystem().supportedFileAttributeViews().contains("posix")) {
      Files.createDirectories(folder);
      return FileChannel.open(file, CREATE, mode);
    } else if (!Files.isDirectory(folder)) {
      Files.createDirectories(
          folder,
          PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
    }
    return FileChannel.open(
        file,
        Set.of(CREATE, mode),
        PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
  }

  /** Returns a plain stream, since a channel closes for good when an interrupted thread logs. */
  private static OutputStream open(Path file) throws IOException {
    openPrivate(file, APPEND).close();
    return new FileOutputStream(file.toFile(), true);
  }

  public synchronized void stopCopying() {
    copy = null;
  }

  @Override
  public void write(int value) throws IOException {
    write(new byte[] {(byte) value}, 0, 1);
  }

  @Override
  public synchronized void write(byte[] bytes, int offset, int length) throws IOException {
    if (length == 0) {
      return;
    } else if (atLineStart && size + length > MAX_BYTES) {
      rotate();
    }
    size += length;
    atLineStart = bytes[offset + length - 1] == '\n';
    try {
      out.write(bytes, offset, length);
    } finally {
      if (copy != null) {
        copy.write(bytes, offset, length);
      }
    }
  }

  /** If the file cannot be moved, as on Windows while it is being read, the next line retries. */
  private void rotate() throws IOException {
    out.close();
    try {
      Files.move(file, file.resolveSibling(file.getFileName() + ".1"), REPLACE_EXISTING);
    } finally {
      out = open(file);
      size = Files.size(file);
    }
  }

  @Override
  public synchronized void close() throws IOException {
    out.close();
  }
}
