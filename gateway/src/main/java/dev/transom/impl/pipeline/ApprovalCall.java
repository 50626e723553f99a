package dev.transom.impl.pipeline;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.approval.CallDescription;
import dev.transom.impl.approval.Decision;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.session.ApprovalPolicy;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.bridge.session.JsonDigest;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.pipeline.ApprovalAnswer.Decided;
import dev.transom.impl.pipeline.ApprovalAnswer.Undecided;
import dev.transom.impl.pipeline.ApprovalAnswer.Via;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.ServerAuthorizer;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * One call of a tool under {@code ask}. It gets an {@link ApprovalAnswer} from what its session has
 * been allowed, from its {@link SessionlessApproval} or from an {@link ApprovalWait}. It records
 * that, and then runs the call or says why not.
 */
final class ApprovalCall {
  /** What the ids, the input keys and the states of its elicitations begin with. */
  static final String KEY = "transom-approval";

  private final ApprovalInterceptor interceptor;
  private final ApprovalPolicy policy;
  private final Chain next;
  private final ApprovalPlaces places;
  private final Subject subject;
  private final @Nullable SessionApprovals session;
  private final @Nullable SessionlessApproval rounds;
  private CallContext call;

  /** What an approval holds for: a server, a tool and its arguments' bytes, under one policy. */
  private record Subject(Object server, ApprovalPolicy policy, JsonDigest call) {}

  ApprovalCall(
      ApprovalInterceptor interceptor, CallContext call, ApprovalPolicy policy, Chain next) {
    RpcMessage request = call.request();
    this.interceptor = interceptor;
    this.call = call;
    this.policy = policy;
    this.next = next;
    this.places = ApprovalPlaces.of(policy, call.caller(), call.server(), interceptor.consoleUrl());
    this.subject =
        new Subject(
            call.server().identity(),
            policy,
            JsonDigest.of(
                List.of(
                    requireNonNullElse(request.param("name"), JsonSlice.NULL),
                    requireNonNullElse(request.arguments(), JsonSlice.EMPTY_OBJECT))));
    this.session = RequestMeta.isSessionless(request) ? null : call.upstreams().approvals();
    this.rounds =
        session == null ? new SessionlessApproval(interceptor, call.caller(), subject) : null;
  }

  /** Throws if the call is refused. */
  Future<CallResult> start() {
    RpcMessage request = call.request();
    String allowedBy = session == null ? null : session.allowedBy(subject);
    if (allowedBy != null) {
      return conclude(new Decided(Decision.SESSION, allowedBy, Via.SESSION));
    } else if (rounds != null && rounds.continuesApproved(request)) {
      // First, as a server that is a gateway too has the same key for its own request.
      return run();
    } else if (rounds != null && SessionlessApproval.bringsAnswer(request)) {
      return takeAnswer(rounds);
    }
    CallDescription description = CallDescription.of(call.caller(), call.server().name(), request);
    if (description == null) {
      return conclude(Undecided.OVERSIZED);
    }
    boolean asksClient = places.client() && call.features().formElicitation();
    if (asksClient && rounds != null) {
      return Future.succeededFuture(new CallResult(rounds.ask(request, description)));
    }
    ApprovalWait wait = new ApprovalWait(interceptor, call, description, places, session);
    Future<ApprovalAnswer> answer =
        asksClient && session != null && session.elicitations().isHeard()
            ? wait.askClient(session.elicitations())
            : wait.askApprovers();
    Promise<CallResult> result = Promise.promise();
    // Not compose(), whose future would keep the request for as long as the call runs.
    answer.onSuccess(given -> conclude(given).onComplete(result));
    return result.future();
  }

  private Future<CallResult> takeAnswer(SessionlessApproval asked) {
    RpcMessage approved = asked.takeAnswered(call.request());
    if (approved == null) {
      return refuse(
          "The request for approval has expired, has been answered, or was about another call."
              + " Call again.");
    }
    JsonSlice answer = Elicitations.answerIn(call.request(), KEY);
    call = call.withRequest(approved);
    return conclude(Decided.ofElicitation(answer, call.caller().principal()));
  }

  private Future<CallResult> conclude(ApprovalAnswer answer) {
    if (!(answer instanceof Decided decided)) {
      record(label((Undecided) answer), null, null);
      return explain((Undecided) answer);
    }
    boolean forSession = decided.decision() == Decision.SESSION;
    Decision decision = forSession && session == null ? Decision.ONCE : decided.decision();
    record(decision.label(), decided.by(), label(decided.via()));
    if (decision == Decision.REFUSE) {
      return refuse(describeRefusal(decided));
    }
    RpcException denial = denial();
    if (denial != null) {
      return call.respond(denial);
    } else if (forSession && session != null) {
      session.allow(subject, decided.by());
    }
    return run();
  }

  private Future<CallResult> run() {
    Future<CallResult> result = next.proceed(call);
    return rounds == null ? result : result.map(rounds::expectContinuation);
  }

  /** Returns why the caller may not make the call any more, or null if it still may. */
  private @Nullable RpcException denial() {
    ServerAuthorizer authorizer = interceptor.authorizer;
    ServerConfig server = call.server();
    String tool = requireNonNullElse(call.request().toolName(), "");
    Caller latest = session == null ? call.caller() : session.caller();
    CallSource.Route route = call.source().route();
    // The program that embeds the gateway has no token for a config to judge.
    boolean isRemote = route == CallSource.Route.HTTP || route == CallSource.Route.BUS;
    Caller now = isRemote ? authorizer.reevaluate(latest) : latest;
    if (now == null) {
      return EndReasons.revoked();
    } else if (now.authentication().hasExpired()) {
      return new RpcException(
          RpcException.UNAUTHORIZED,
          "The token expired while the call waited for approval, so it has not run. Call again"
              + " with a new token.");
    } else if (!authorizer.stillPermits(server, now)) {
      return authorizer.denial(server, now);
    }
    ApprovalPolicy current = server.approvalOf(now, tool);
    return server.offers(now, tool) && (current == null || current.equals(policy))
        ? null
        : RpcException.forbidden(
            "The rights for this tool changed while the call waited for approval, so it has not"
                + " run.");
  }

  private String describeRefusal(Decided decided) {
    String who = decided.by().equals(call.caller().principal()) ? "The user" : decided.by();
    String where =
        switch (decided.via()) {
          case CONSOLE -> "in the console";
          case PAGE -> "in the page that has the tool";
          default -> "in this client";
        };
    return "%s refused it %s. Do not try again unless the user asks for that."
        .formatted(who, where);
  }

  private Future<CallResult> explain(Undecided why) {
    return switch (why) {
      case CANCELLED -> call.state().result();
      case NOBODY ->
          refuse(
              places.approvers().isEmpty()
                  ? "Nobody can approve it: the \"approvers\" of the server and of the token have"
                      + " no principal in common."
                  : "Nobody can be asked, as no approver has the console open. Call again once"
                      + " one does. The call needs approval "
                      + places.describeConsoles());
      case TIMEOUT ->
          refuse(
              "Nobody answered within %s (gateway.limits.approvalSeconds). The call needs approval %s"
                  .formatted(
                      Limits.seconds(interceptor.config.get().quotas().approval()),
                      places.client() && call.features().formElicitation()
                          ? "in this client."
                          : places.describe(places.approvers())));
      case OVERSIZED ->
          refuse(
              "It is too large to show to a person whole. Its arguments may have %d characters."
                  .formatted(CallDescription.MAX_LENGTH));
    };
  }

  /** Answers with a result that a model can read, unless the client expects a task in its place. */
  private Future<CallResult> refuse(String why) {
    RpcMessage request = call.request();
    String text = "The call was not approved, and has not run. " + why;
    if (!request.isRequest() || ShallowObject.of(request.params()).has("task")) {
      return call.respond(RpcException.forbidden(text));
    }
    RpcMessage response =
        request.response(
            ShallowObject.none()
                .put("content", List.of(SignInTool.textBlock(text)))
                .put("isError", JsonSlice.TRUE)
                .build());
    return Future.succeededFuture(
        new CallResult(
            rounds == null ? response : ResultTranslator.toSessionless(request, response, null)));
  }

  private void record(String decision, @Nullable String by, @Nullable String via) {
    interceptor.audit.record(
        call.caller(), call.server().name(), call.request(), decision, by, via);
  }

  private static String label(Enum<?> value) {
    return value.name().toLowerCase(Locale.ROOT);
  }
}
