package dev.transom.gateway.audit;

import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import java.util.Locale;
import java.util.Set;

/** How a call that was let through has ended. */
public enum Outcome {
  OK,
  /** Its result has {@code isError}. */
  FAILED,
  ERROR,
  REFUSED,
  CANCELLED,
  /** It asked for no answer. */
  UNANSWERED;

  private static final Set<Integer> REFUSALS =
      Set.of(Failure.UNAUTHORIZED, Failure.FORBIDDEN, Failure.TOO_LARGE, Failure.TOO_MANY);

  static Outcome of(Message response) {
    Failure failure = response.failure();
    if (failure != null) {
      return REFUSALS.contains(failure.code()) ? REFUSED : ERROR;
    }
    return response.isToolError() ? FAILED : OK;
  }

  public String word() {
    return name().toLowerCase(Locale.ROOT);
  }
}
