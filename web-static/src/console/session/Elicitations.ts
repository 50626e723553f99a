import type { ElicitResult } from "@modelcontextprotocol/client";
import { signal } from "@preact/signals";
import { Form } from "../form/Form";
import { type JsonObject, asString } from "../untypedJson";

const MAX_PENDING = 16;

export interface Elicitation {
  message: string;
  /** The form to fill in, or the URL to open. */
  formOrUrl: Form | string;
  answer: (result: ElicitResult) => void;
}

/** The queue of a server's elicitations that wait for the user's response. */
export class Elicitations {
  readonly pending = signal<Elicitation[]>([]);

  add(params: JsonObject, cancelled: AbortSignal): Promise<ElicitResult> {
    if (this.pending.value.length >= MAX_PENDING) {
      throw new Error(`${MAX_PENDING} questions are waiting for the person already.`);
    }
    cancelled.throwIfAborted();
    return new Promise((resolve) => {
      const elicitation: Elicitation = {
        message: asString(params.message),
        formOrUrl: params.mode === "url" ? asString(params.url) : new Form(params.requestedSchema),
        answer: (result) => {
          this.pending.value = this.pending.value.filter((other) => other !== elicitation);
          resolve(result);
        },
      };
      cancelled.addEventListener("abort", () => elicitation.answer({ action: "cancel" }));
      this.pending.value = [...this.pending.value, elicitation];
    });
  }

  dismissAll(): void {
    this.pending.value.forEach((elicitation) => elicitation.answer({ action: "cancel" }));
  }
}
