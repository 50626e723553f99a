package dev.transom.impl.server;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.netty.HttpChannel;
import io.vertx.core.Handler;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.MimeMapping;
import io.vertx.ext.web.RoutingContext;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Serves the files of one folder of the jar, from memory once they have been read. A browser asks
 * again each time, so an upgrade shows at once. For any event loop.
 *
 * <p>Vert.x's {@code StaticHandler} unpacks them to a folder that is deleted as soon as the JVM or
 * Vert.x begins to close, and finds none where a program has turned class path resolving off.
 */
final class ClasspathFiles implements Handler<RoutingContext> {
  /** Has an extension, and no way to name a parent folder. */
  private static final Pattern FILE = Pattern.compile("(?:/[\\w-]++){1,8}(?:\\.[\\w-]++){1,4}");

  private final String root;

  /** Only files that exist, so it is no larger than the folder. */
  private final Map<String, ByteBuffer> files = new ConcurrentHashMap<>();

  ClasspathFiles(String root) {
    this.root = root;
  }

  @Override
  public void handle(RoutingContext routed) {
    String rest = routed.pathParam("*");
    String asked = rest == null ? routed.normalizedPath() : "/" + rest;
    String path = asked.equals("/") ? "/index.html" : asked;
    ByteBuffer known = files.get(path);
    if (known != null) {
      send(routed, path, known);
    } else if (!FILE.matcher(path).matches()) {
      routed.next();
    } else {
      routed
          .vertx()
          .<@Nullable ByteBuffer>executeBlocking(() -> read(path), false)
          .onComplete(file -> send(routed, path, file), routed::fail);
    }
  }

  /** Keeps the file off the heap, so that a write copies nothing. */
  private @Nullable ByteBuffer read(String path) throws IOException {
    try (InputStream file = ClasspathFiles.class.getResourceAsStream("/" + root + path)) {
      if (file == null) {
        return null;
      }
      byte[] bytes = file.readAllBytes();
      return files.computeIfAbsent(
          path, key -> ByteBuffer.allocateDirect(bytes.length).put(bytes).flip());
    }
  }

  private static void send(RoutingContext routed, String path, @Nullable ByteBuffer file) {
    HttpServerResponse response = routed.response();
    if (response.closed()) {
      return;
    } else if (file == null) {
      routed.next();
      return;
    }
    String type =
        requireNonNullElse(MimeMapping.mimeTypeForFilename(path), "application/octet-stream");
    response
        .putHeader("Cache-Control", "no-cache")
        .putHeader("Content-Type", type.startsWith("text/") ? type + ";charset=UTF-8" : type)
        .putHeader("Content-Length", Integer.toString(file.remaining()));
    if (routed.request().method().equals(HttpMethod.HEAD)) {
      response.end();
    } else {
      // The end admits a pipelined request, so it waits until the client has taken this file.
      response.write(HttpChannel.wrap(file.duplicate())).onSuccess(written -> response.end());
    }
  }
}
