import type { ElicitResult } from "@modelcontextprotocol/client";
import { signal } from "@preact/signals";
import { Form } from "../form/Form";
import { type JsonObject, textOf } from "../untypedJson";

const MOST_OPEN = 16;

export interface Question {
  message: string;
  /** What to fill in, or else the page to visit. */
  asks: Form | string;
  answer: (result: ElicitResult) => void;
}

/** A server's elicitations that wait for the person. */
export class Questions {
  readonly open = signal<Question[]>([]);

  ask(params: JsonObject, withdrawn: AbortSignal): Promise<ElicitResult> {
    if (this.open.value.length >= MOST_OPEN) {
      throw new Error(`${MOST_OPEN} questions are waiting for the person already.`);
    }
    withdrawn.throwIfAborted();
    return new Promise((resolve) => {
      const question: Question = {
        message: textOf(params.message),
        asks: params.mode === "url" ? textOf(params.url) : new Form(params.requestedSchema),
        answer: (result) => {
          this.open.value = this.open.value.filter((other) => other !== question);
          resolve(result);
        },
      };
      withdrawn.addEventListener("abort", () => question.answer({ action: "cancel" }));
      this.open.value = [...this.open.value, question];
    });
  }

  dismiss(): void {
    this.open.value.forEach((question) => question.answer({ action: "cancel" }));
  }
}
