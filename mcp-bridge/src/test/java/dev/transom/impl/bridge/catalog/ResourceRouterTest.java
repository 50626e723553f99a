package dev.transom.impl.bridge.catalog;

import static dev.transom.impl.bridge.catalog.ListType.RESOURCES;
import static dev.transom.impl.bridge.catalog.ListType.TEMPLATES;
import static dev.transom.testing.Messages.message;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.catalog.ResourceRouter.Location;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ResourceRouterTest extends CatalogFixture {
  private ResourceRouter router;

  @BeforeEach
  void createRouter() {
    router = new ResourceRouter(this, cache, kept);
    server("a")
        .lists(RESOURCES, "doc://same", "ui://both")
        .lists(TEMPLATES, "page://{n}/text", "{anything}");
    server("b")
        .lists(RESOURCES, "doc://same", "page://listed/text", "note://1", "ui://both", "ui://own")
        .lists(TEMPLATES, "page://b/{part}");
  }

  /** Returns null for a URI that is not found. */
  private Location locate(String uri) {
    Future<Location> found = router.find(uri, CAUSE);
    runTasks();
    return found.result();
  }

  private String link(String server, String uri) {
    RpcMessage response =
        message("{id:1,result:{content:[{type:'resource_link',uri:'%s'}]}}".formatted(uri));
    RpcMessage changed = router.withLinks(server, CAUSE, response);
    return ShallowObject.of(changed.result()).elements("content").get(0).stringMember("uri");
  }

  @ParameterizedTest
  @CsvSource({
    "doc://same, a",
    "page://listed/text, b",
    "page://7/text, a",
    "page://b/text, a",
    "page://b/image, b",
    "page://b/{part}, b",
    "note://unlisted, b",
    "ui://own, b"
  })
  void findsTheServerByItsListItsTemplateOrItsScheme(String uri, String server) {
    assertThat(locate(uri)).isEqualTo(new Location(server, uri, ""));
  }

  @ParameterizedTest
  @CsvSource({
    "secret://x",
    "doc://unlisted",
    "ui://both",
    "transom://nobody/doc://same",
    "transom://"
  })
  void findsNoServerWhereNoneOrSeveralMayHaveTheUri(String uri) {
    assertThat(locate(uri)).isNull();
  }

  @Test
  void theOnlyServerGetsAnyUri() {
    servers.remove("b");

    assertThat(locate("secret://x").server()).isEqualTo("a");
  }

  @Test
  void anAliasNamesItsServerWithoutAnyList() {
    assertThat(locate("transom://b/doc://same"))
        .isEqualTo(new Location("b", "doc://same", "transom://b/"));
    assertThat(locate("ui://transom/a/ui://both"))
        .isEqualTo(new Location("a", "ui://both", "ui://transom/a/"));
    assertThat(server("a").calls).isEmpty();
  }

  @Test
  void aKnownUriAsksNoServerAndPassesToTheNextWhenItsServerLeaves() {
    locate("doc://same");
    servers.remove("a");
    server("b").calls.clear();

    assertThat(locate("doc://same").server()).isEqualTo("b");
    assertThat(server("b").calls).isEmpty();
  }

  @Test
  void theFirstServerToLinkToAUriKeepsIt() {
    assertThat(link("b", "made://1")).isEqualTo("made://1");
    assertThat(link("a", "made://1")).isEqualTo("transom://a/made://1");
    assertThat(locate("made://1").server()).isEqualTo("b");
  }

  @Test
  void countsTheLinksThatItRemembersAndForgetsTheOldest() {
    for (int n = 1000; n < 1000 + 4096; n++) {
      link("b", "made://" + n);
    }
    long full = kept.bytes();
    link("b", "made://9999");

    assertThat(full).isGreaterThan(4096 * 100);
    assertThat(kept.bytes()).isEqualTo(full);
    assertThat(locate("made://1000")).isNull();
  }
}
