package dev.transom.impl.transport.http.client;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.URI;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class CookieJarTest {
  private static final URI URL = URI.create("http://127.0.0.1/api/mcp");

  private final CookieJar jar = new CookieJar();

  private void set(String... headers) {
    Stream.of(headers).forEach(header -> jar.add(URL, header));
  }

  @Test
  void aCookieGoesBackAsItCameUntilItIsReplacedOrExpires() {
    set("a=1", "b=\"x,y==\"; Max-Age=60; Secure", "c=3", "d=4", "a=2");
    set("c=; Max-Age=0", "d=; Expires=Thu, 01 Jan 1970 00:00:00 GMT");
    assertThat(jar.header(URL, null)).isEqualTo("b=\"x,y==\"; a=2");
  }

  @Test
  void aCookieStaysWithinItsPath() {
    set("all=1; Path=/", "folder=1", "other=1; Path=/ap");
    assertThat(jar.header(URL, null)).isEqualTo("folder=1; all=1");
    assertThat(jar.header(URI.create("http://127.0.0.1"), null)).isEqualTo("all=1");
  }

  @Test
  void aCookieThatCameOverTlsIsNotSentInTheClear() {
    URI secure = URI.create("https://127.0.0.1/mcp");
    jar.add(secure, "a=1");
    assertThat(jar.header(secure, null)).isEqualTo("a=1");
    assertThat(jar.header(URI.create("http://127.0.0.1/mcp"), null)).isNull();
  }

  @Test
  void aServerCannotReplaceAConfiguredCookie() {
    set("key=theirs", "machine=1");
    assertThat(jar.header(URL, "a=1; key=mine")).isEqualTo("a=1; key=mine; machine=1");
  }

  @Test
  void theOldestCookiesMakeRoom() {
    for (int i = 0; i < 100; i++) {
      set("c" + i + "=1");
    }
    assertThat(jar.header(URL, null)).startsWith("c68=1; ").endsWith("c99=1");

    set("a=" + "x".repeat(5000), "b=" + "y".repeat(5000), "c=" + "z".repeat(9000));
    assertThat(jar.header(URL, null)).isEqualTo("b=" + "y".repeat(5000));
  }
}
