package dev.transom.impl.transport.rpc;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.json.JsonSlice;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class AmbiguousKeyCheckTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          method  | 'method':'ping','Method':'tools/call'
          method  | 'METHOD':'tools/call','method':'ping'
          method  | 'result':{},'Method':'tools/call'
          method  | 'Method':'tools/call'
          method  | 'method':'ping','\\u004dethod':'tools/call'
          method  | 'method':'ping','method\\u0000x':'tools/call'
          method  | 'method':'ping','met\\ud800hod':'tools/call'
          params  | 'method':'tools/call','params':{'name':'a'},'paramſ':{'name':'b'}
          params  | 'method':'tools/call','param\\u017f':{'name':'b'}
          id      | 'result':{},'ID':2
          id      | 'result':{},'ıd':2
          id      | 'result':{},'İd':2
          error   | 'result':{},'Error':{}
          params.name      | 'method':'tools/call','params':{'name':'a','NAME':'b'}
          params.name      | 'params':{'Name':'b'},'method':'prompts/get'
          params.name      | 'method':'tools/call','params':{'name':'a','Name':'b','URI':'c'}
          params.arguments | 'method':'tools/call','params':{'name':'a','Arguments':{}}
          params.uri       | 'method':'resources/read','params':{'uri':'a:','URI':'b:'}
          params.taskId    | 'method':'tasks/get','params':{'taskId':'a','taskID':'b'}
          params.requestId | 'method':'notifications/cancelled','params':{'requeﬆId':2}
          params._meta     | 'method':'x/y','params':{'_Meta':{}}
          params.progressToken       | 'method':'notifications/progress','params':{'progreßToken':2}
          params._meta.progressToken | 'method':'x/y','params':{'_meta':{'progressTo\\u212aen':2}}
          """)
  void refusesAKeyThatLooksLikeOneThatRoutingReads(String path, String members) {
    assertRefused(members, "would take for \"" + path + "\"");
  }

  @ParameterizedTest
  @ValueSource(strings = {"\\u0000x", "\\n", "\\t", "\\u007f", "\\u0085", "\\ud800", "\\udc00"})
  void refusesAMethodThatCouldBeCutOrTrimmed(String end) {
    assertRefused("'method':'tools/call" + end + "'", "\"method\" holds a control character");
  }

  @ParameterizedTest
  @ValueSource(strings = {"\\u0000x", "\\ud800", "\\ud800\\u0041", "\\ud83d\\ude00\\ude00"})
  void refusesANameOrUriThatCouldBeCut(String end) {
    assertRefused(
        "'method':'tools/call','params':{'name':'write" + end + "'}", "\"params.name\" holds");
    assertRefused(
        "'method':'resources/read','params':{'uri':'a:b" + end + "'}", "\"params.uri\" holds");
  }

  @Test
  void refusesATaskThatIsNamedTwice() {
    assertRefused("'method':'tasks/get','params':{'taskId':'a','taskId':'b'}", "twice");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "'method':'ping','methods':1,'metho':2,'':3,'é':4,'😀':5,'i\\u0044s':6",
        "'\\u006dethod':'ping'",
        "'method':'x/y','params':{'name':'a\\u0000','Name':'b','URI':'c','RequestID':1}",
        "'method':'tools/call','params':{'name':'a','URI':'b','meta':{},'request_state':1}",
        "'method':'tools/call','params':{'name':'a','arguments':{'name':1,'Name':2,'name':'\\u0000'}}",
        "'method':'tools/call','params':{'name':'\\ud83d\\ude00 \\ufffd \\\\u0000 \\\\ud800'}",
        "'result':{'id':1,'ID':2,'Method':'\\ud800'}"
      })
  void relaysAnUnambiguousMessage(String members) {
    assertThat(RpcMessage.read(text(members), Limits.DEFAULTS))
        .isInstanceOfSatisfying(
            RpcMessage.class, message -> assertThat(message.text()).isEqualTo(text(members)));
  }

  @Test
  void anAmbiguousAnswerInABatchFailsItsOwnCall() {
    JsonSlice batch = JsonSlice.of("[" + text("'result':{},'Id':2") + "]");
    assertThat(MessageDecoder.batch(batch, Limits.DEFAULTS).parts())
        .singleElement()
        .isInstanceOfSatisfying(
            DecodeResult.Invalid.class,
            invalid -> assertThat(invalid.answeredId()).hasToString("1"));
  }

  private static void assertRefused(String members, String why) {
    assertThat(RpcMessage.read(text(members), Limits.DEFAULTS))
        .isInstanceOfSatisfying(
            DecodeResult.Invalid.class,
            invalid -> {
              assertThat(invalid.failure().code()).isEqualTo(RpcException.INVALID_REQUEST);
              assertThat(invalid.failure().getMessage()).contains(why);
              assertThat(invalid.id()).hasToString("1");
            });
  }

  private static JsonSlice text(String members) {
    return JsonSlice.of(("{'jsonrpc':'2.0','id':1," + members + "}").replace('\'', '"'));
  }
}
