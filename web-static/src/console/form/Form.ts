import { signal } from "@preact/signals";
import { isRecord } from "../../core/isRecord";
import { messageOf } from "../../core/TransomError";
import type { JsonObject } from "../untypedJson";
import { blank, type Draft, draftOf, type Problem, read } from "./draft";
import { exactJson, pretty, sameJson } from "./exactJson";
import { type Field, fieldOf } from "./Field";

/**
 * The arguments that a person is writing, in fields or as JSON. It changes from one to the other
 * only where nothing is lost by that. JSON is sent as it is, so that a server can be tried with
 * what its schema forbids.
 */
export class Form {
  readonly field: Field;
  readonly draft = signal<Draft>();
  /** The text, while it is written as JSON. */
  readonly json = signal<string>();
  readonly problems = signal<Problem[]>([]);

  constructor(readonly schema: unknown) {
    this.field = fieldOf(schema);
    this.draft.value = blank(this.field, true);
    this.json.value = this.field.kind === "group" ? undefined : "{}";
  }

  /** Returns the arguments, or else sets `problems`. */
  submit(): JsonObject | undefined {
    if (this.json.value !== undefined) {
      return this.#parse(this.json.value);
    }
    const { value, problems } = read(this.field, this.draft.value);
    this.problems.value = problems;
    return problems.length === 0 ? (value as JsonObject) : undefined;
  }

  toJson(): void {
    const { value, problems } = read(this.field, this.draft.value);
    this.problems.value = problems.filter(({ unread }) => unread);
    if (this.problems.value.length === 0) {
      this.json.value = pretty(value);
    }
  }

  toFields(): void {
    const value = this.#parse(this.json.value ?? "");
    const draft = draftOf(this.field, value);
    if (value && sameJson(read(this.field, draft).value, value)) {
      this.draft.value = draft;
      this.json.value = undefined;
    } else if (value) {
      this.#object("The fields cannot hold all of this, so it stays JSON.");
    }
  }

  /** Returns the form for a schema that may have changed, with all that was written in this one. */
  following(schema: unknown): Form {
    if (schema === this.schema || sameJson(schema, this.schema)) {
      return this;
    }
    const next = new Form(schema);
    const { value, problems } = read(this.field, this.draft.peek());
    const json = this.json.peek();
    if (json !== undefined) {
      next.json.value = json;
    } else if (problems.some(({ unread }) => unread)) {
      return this;
    } else if (!sameJson(this.draft.peek(), blank(this.field, true))) {
      next.json.value = pretty(value);
      if (next.field.kind === "group") {
        next.toFields();
      }
    }
    return next;
  }

  #parse(text: string): JsonObject | undefined {
    try {
      const value = exactJson(text.trim() || "{}");
      if (isRecord(value)) {
        this.problems.value = [];
        return value;
      }
      this.#object('Write an object, such as {"name": "value"}.');
    } catch (error) {
      this.#object(messageOf(error));
    }
    return undefined;
  }

  #object(message: string): void {
    this.problems.value = [{ path: "", message }];
  }
}
