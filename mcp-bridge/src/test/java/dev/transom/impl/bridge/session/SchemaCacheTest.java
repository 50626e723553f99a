package dev.transom.impl.bridge.session;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.rpc.Limits;
import dev.transom.testing.EventLoopTest;
import dev.transom.testing.Messages;
import dev.transom.testing.TestLimits;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class SchemaCacheTest extends EventLoopTest {
  private SchemaCache cache(Limits limits, String... tools) {
    SchemaCache cache = new SchemaCache(context, "s", limits);
    cache.replace(Stream.of(tools).map(Messages::json).toList());
    return cache;
  }

  @Test
  void sessionsShareASchemaOnlyIfItsTextIsEqual() {
    String add = "{name:'add',inputSchema:{required:['n']}}";
    SchemaCache first = cache(Limits.DEFAULTS, add, "{name:'erase',inputSchema:{}}");
    SchemaCache second = cache(Limits.DEFAULTS, add, "{name:'erase',inputSchema:{type:'object'}}");

    assertThat(second.get("add")).isNotNull().isSameAs(first.get("add"));
    assertThat(second.get("erase")).isNotNull().isNotSameAs(first.get("erase"));
  }

  @Test
  void aSessionKnowsOnlyTheToolsThatItWasGiven() {
    SchemaCache first = cache(Limits.DEFAULTS, "{name:'add'}", "{name:'secret'}");

    assertThat(first.get("secret")).isNotNull();
    assertThat(cache(Limits.DEFAULTS, "{name:'add'}").get("secret")).isNull();
  }

  @Test
  void equalSchemasCountOnceAndDifferentOnesAreForgottenWhenMemoryRunsOut() {
    Limits small = TestLimits.withBufferBytes(150_000);
    String tool = "{name:'%s',inputSchema:{title:'" + "x".repeat(100_000) + "'}}";
    String[] first = {"{name:'add'}", tool.formatted("large")};
    List<SchemaCache> equal = List.of(cache(small, first), cache(small, first));
    runTasks();
    assertThat(equal).allMatch(cache -> cache.get("add") != null);

    SchemaCache other = cache(small, "{name:'add'}", tool.formatted("other"));
    runTasks();

    assertThat(List.of(equal.get(1), other)).anyMatch(cache -> cache.get("add") == null);
  }
}
