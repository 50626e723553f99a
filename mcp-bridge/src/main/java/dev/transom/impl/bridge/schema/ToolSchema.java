package dev.transom.impl.bridge.schema;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.log.LogText;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.json.schema.Draft;
import io.vertx.json.schema.JsonSchema;
import io.vertx.json.schema.JsonSchemaOptions;
import io.vertx.json.schema.OutputFormat;
import io.vertx.json.schema.OutputUnit;
import io.vertx.json.schema.Validator;
import java.io.IOException;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Checks arguments against a tool's {@code inputSchema}. Checks that its {@link FastSchemaCheck}
 * cannot settle run one at a time, on a worker thread and within a {@link ValidationDeadline}.
 * Where the schema cannot give a verdict, the arguments pass and the server has the last word, as
 * it has for every JSON-RPC caller.
 */
public final class ToolSchema {
  private static final Logger LOG = LoggerFactory.getLogger(ToolSchema.class);

  private final String server;
  private final String tool;
  private final JsonSlice schema;
  private final ValidationDeadline deadline = new ValidationDeadline();
  private @Nullable Predicate<JsonSlice> fastCheck;
  private @Nullable SchemaRewriter rewriter;
  private @Nullable Validator validator;
  private boolean warned;

  /** The size that ran out of time. Arguments as large would fail again, at the same cost. */
  private int timedOutSize = Integer.MAX_VALUE;

  public ToolSchema(String server, String tool, JsonSlice schema) {
    this.server = server;
    this.tool = tool;
    this.schema = schema;
  }

  /** Fails with {@code INVALID_PARAMS}, whose data is a list of {@code {path, message, rule}}. */
  public Future<Void> check(Context context, JsonSlice arguments) {
    if (fastCheck == null) {
      fastCheck = FastSchemaCheck.of(schema);
    }
    if (fastCheck.test(arguments)) {
      return Future.succeededFuture();
    }
    return context
        .executeBlocking(() -> violations(arguments), false)
        .compose(
            found ->
                found.isEmpty()
                    ? Future.succeededFuture()
                    : Future.failedFuture(SchemaViolation.failure(found)));
  }

  synchronized List<SchemaViolation> violations(JsonSlice arguments) {
    if (arguments.size() >= timedOutSize) {
      return List.of();
    }
    deadline.restart();
    try {
      return validate(deadline.parse(arguments));
    } catch (IOException | RuntimeException | StackOverflowError e) {
      validator = null;
      timedOutSize = deadline.isExpired() ? arguments.size() : timedOutSize;
      if (!warned) {
        warned = true;
        LOG.warn(
            "[{}] The schema of {} gave no verdict, so the server gets the arguments unchecked: {}",
            server,
            LogText.sanitize(tool),
            LogText.sanitize(e.toString()));
      }
      return List.of();
    }
  }

  private List<SchemaViolation> validate(@Nullable Object arguments) throws IOException {
    if (validator == null || rewriter == null || rewriter.dependsOnArguments()) {
      rewriter = new SchemaRewriter(deadline, arguments);
      JsonSchemaOptions options =
          new JsonSchemaOptions()
              .setDraft(draft())
              .setBaseUri("urn:transom:tool")
              .setOutputFormat(OutputFormat.Basic);
      validator =
          Validator.create(
              JsonSchema.of(rewriter.rewrite(deadline.parse(schema))), options, rewriter);
    }
    OutputUnit outcome = validator.validate(arguments);
    return outcome.getValid() || !rewriter.canRefuse()
        ? List.of()
        : SchemaViolation.of(outcome, arguments);
  }

  /** Returns the draft that the schema names, or MCP's default, 2020-12. */
  private Draft draft() {
    String named = requireNonNullElse(schema.stringMember("$schema"), "");
    if (named.contains("draft-04")) {
      return Draft.DRAFT4;
    } else if (named.contains("draft-06") || named.contains("draft-07")) {
      return Draft.DRAFT7;
    }
    return named.contains("2019-09") ? Draft.DRAFT201909 : Draft.DRAFT202012;
  }
}
