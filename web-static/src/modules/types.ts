import type { Limits } from "../core/RpcChannel";
import type { Publishable } from "../core/Publishable";

/** The options of `openModule`. */
export interface DesignerOptions extends Limits {
  container: HTMLElement;
  /** A page that calls `provideModule`. */
  url?: string | URL;
  /** An ES module, whose exported functions become methods. It runs with no origin, and has the global `transom`. */
  moduleUrl?: string | URL;
  /** The iframe's `name` and `title`. The default is `designer-iframe`. */
  iframeName?: string;
  classes?: string[];
  /** How many milliseconds the module has to become ready. The default is 10,000. */
  timeout?: number;
  /** The script nonce for a `moduleUrl`, if this page's Content-Security-Policy requires one. */
  nonce?: string;
}

/** The default type argument, for a module with only `init` and the standard events. */
export type NoExtras = object;

/** The events that a designer usually sends. */
export interface DesignerEvents {
  save: { design: unknown; designId?: string };
  analytics: { event: string; payload: unknown };
  review: { product?: unknown; quantity: number };
  persistence: { isDirty: boolean };
  logoClick: Record<string, never>;
}

/** The events that a designer is usually sent. */
export interface HostEvents {
  saved: { success: boolean; designId?: string; error?: string };
}

type Arguments<F> = F extends (...args: infer A) => unknown ? A : never;
type Result<F> = F extends (...args: never) => infer R ? Promise<Awaited<R>> : never;
type WithInit<Methods> = Methods extends { init: unknown }
  ? Methods
  : Methods & { init(payload: unknown): unknown };

interface ModuleHandle<Methods, In, Out> extends Publishable {
  readonly iframe: HTMLIFrameElement;
  call<N extends keyof Methods & string>(
    name: N,
    ...args: Arguments<Methods[N]>
  ): Result<Methods[N]>;
  /** Adds a handler, and returns a function that removes it. */
  on<N extends keyof In & string>(event: N, handler: (payload: In[N]) => unknown): () => void;
  emit<N extends keyof Out & string>(event: N, payload: Out[N]): void;
  /** Removes the iframe, and rejects the open calls. */
  destroy(): void;
}

type DirectMethods<Methods> = {
  [N in Exclude<keyof Methods, keyof ModuleHandle<never, never, never>>]: (
    ...args: Arguments<Methods[N]>
  ) => Result<Methods[N]>;
};

/** A running module. `Events` are those besides the usual ones, in either direction. */
export type DesignerInstance<Methods = NoExtras, Events = NoExtras> = DirectMethods<
  WithInit<Methods>
> &
  ModuleHandle<
    WithInit<Methods>,
    Omit<DesignerEvents, keyof Events> & Events,
    Omit<HostEvents, keyof Events> & Events
  >;
