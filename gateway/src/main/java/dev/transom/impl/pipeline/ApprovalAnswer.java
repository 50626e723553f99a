package dev.transom.impl.pipeline;

import dev.transom.impl.approval.Decision;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import org.jspecify.annotations.Nullable;

/** How the wait for a person's approval has ended. */
sealed interface ApprovalAnswer {
  /**
   * A person's answer.
   *
   * @param by that person's principal
   */
  record Decided(Decision decision, String by, Via via) implements ApprovalAnswer {
    /** Reads a client's result of the elicitation. */
    static Decided ofElicitation(@Nullable JsonSlice result, String principal) {
      boolean forSession = ShallowObject.of(result).object("content").isTrue(ApprovalForm.SESSION);
      Decision accepted = forSession ? Decision.SESSION : Decision.ONCE;
      return new Decided(
          Elicitations.isAccepted(result) ? accepted : Decision.REFUSE, principal, Via.CLIENT);
    }
  }

  /** Why no person has answered. */
  enum Undecided implements ApprovalAnswer {
    /** No console and no page was open. */
    NOBODY,
    TIMEOUT,
    /** The call has ended first. */
    CANCELLED,
    /** The call cannot be shown whole. */
    OVERSIZED
  }

  /** Where a person was asked. */
  enum Via {
    CLIENT,
    CONSOLE,
    PAGE,
    /** Nowhere, as an earlier answer holds for the session. */
    SESSION
  }
}
