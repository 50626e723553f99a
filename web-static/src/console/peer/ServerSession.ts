import { Client, type RequestOptions, type Transport } from "@modelcontextprotocol/client";
import { type Signal, signal } from "@preact/signals";
import { version } from "../../../package.json";
import { APP_EXTENSIONS } from "../../apps/index";
import { Form } from "../form/Form";
import { type JsonObject, objectOf } from "../untypedJson";
import { Call } from "./Call";
import { Listing } from "./Listing";
import { Questions } from "./Questions";

/** The longest that a timer can be. The gateway has its own limits, and the person can cancel. */
const PATIENT = { timeout: 2 ** 31 - 1 };

/** The SDK's own schemas would refuse a whole result for one flaw, which is what a console should show. */
const AS_SENT = {
  "~standard": {
    version: 1,
    vendor: "transom",
    validate: (value: unknown) => ({ value }),
  },
} as const;

/** What a person has written for one tool, prompt or resource, and the last call of it. */
export interface Desk {
  form: Form;
  call: Signal<Call | undefined>;
}

/** The console's session with a server or a frame. It outlasts both the views and its transports. */
export class ServerSession {
  readonly state = signal<"closed" | "opening" | "open" | "failed">("closed");
  /** Why it has failed. */
  readonly error = signal<unknown>();
  readonly questions = new Questions();
  readonly tools = this.#listing("tools/list", "tools");
  readonly prompts = this.#listing("prompts/list", "prompts");
  readonly resources = this.#listing("resources/list", "resources");
  readonly templates = this.#listing("resources/templates/list", "resourceTemplates");
  client?: Client;

  readonly #desks = new Map<string, Desk>();

  async open(transport: Transport): Promise<void> {
    this.close();
    const client = new Client(
      { name: "transom-console", version },
      { capabilities: { elicitation: { form: {}, url: {} }, extensions: APP_EXTENSIONS } },
    );
    const lists = {
      tools: [this.tools],
      prompts: [this.prompts],
      resources: [this.resources, this.templates],
    };
    const refresh = (kind: keyof typeof lists) => lists[kind].forEach((one) => void one.refresh());
    const kinds = ["tools", "prompts", "resources"] as const;
    client.setRequestHandler("elicitation/create", ({ params }, { mcpReq }) =>
      this.questions.ask(params, mcpReq.signal),
    );
    for (const kind of kinds) {
      client.setNotificationHandler(`notifications/${kind}/list_changed`, () => refresh(kind));
    }
    this.client = client;
    this.state.value = "opening";
    try {
      await client.connect(transport, PATIENT);
      if (this.client === client) {
        client.onclose = () => this.client === client && this.close();
        this.state.value = "open";
        kinds.forEach(refresh);
      }
    } catch (error) {
      if (this.client === client) {
        this.close();
        this.error.value = error;
        this.state.value = "failed";
      }
    }
  }

  close(): void {
    const { client } = this;
    this.client = undefined;
    this.state.value = "closed";
    void client?.close();
  }

  desk(key: string, schema: unknown): Desk {
    const desk = this.#desks.get(key) ?? { form: new Form(schema), call: signal() };
    desk.form = desk.form.following(schema);
    this.#desks.set(key, desk);
    return desk;
  }

  call(method: string, params: JsonObject): Call {
    return new Call(params, (options) => this.#request(method, params, options));
  }

  /** A question names no call, so it is known to be pointless only when none is left. */
  cancel(call: Call): void {
    call.cancel();
    if (![...this.#desks.values()].some((desk) => desk.call.value?.running)) {
      this.questions.dismiss();
    }
  }

  async #request(
    method: string,
    params: JsonObject,
    options?: RequestOptions,
  ): Promise<JsonObject> {
    if (!this.client) {
      throw new Error("The console is not connected to this server.");
    }
    return objectOf(
      await this.client.request({ method, params }, AS_SENT, { ...PATIENT, ...options }),
    );
  }

  #listing(method: string, key: string): Listing {
    const [capability = ""] = method.split("/");
    return new Listing(key, async (params) =>
      capability in (this.client?.getServerCapabilities() ?? {})
        ? this.#request(method, params)
        : {},
    );
  }
}
