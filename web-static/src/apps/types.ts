// These name no SDK's types, so that a project with either line of it can use them.
import type { TransomError } from "../core/TransomError";

/** A tool, as `tools/list` gave it. */
export interface AppTool {
  name: string;
  title?: string | undefined;
  _meta?: Record<string, unknown> | undefined;
}

/** What a view needs of the official SDK's `Client`, in its 1.x and 2.x lines. */
export interface AppClient {
  listTools(params?: { cursor?: string }): Promise<{
    tools: AppTool[];
    nextCursor?: string | undefined;
  }>;
  listResources(params?: { cursor?: string }): Promise<{
    resources: { uri: string }[];
    nextCursor?: string | undefined;
  }>;
  readResource(params: { uri: string }): Promise<{ contents: { uri: string }[] }>;
  /** The request's options come second if it declares two parameters, and else third. */
  callTool(params: { name: string }, ...options: never[]): Promise<object>;
}

/** The extension's `HostContext`, such as `theme`, `locale` and `styles`. */
export interface AppContext {
  theme?: "light" | "dark";
  [key: string]: unknown;
}

export interface AppOptions {
  /** The URL of the gateway, which serves the sandbox. */
  gateway: string | URL;
  /** Connected to the tool's server, or to the merged catalog. */
  client: AppClient;
  tool: AppTool;
  arguments?: Record<string, unknown>;
  /** The call's result, or the call while it runs. If that rejects, the view hears of a cancellation. */
  result: object | Promise<object>;
  /** Goes over the defaults, which are the container's theme, and the browser's locale and time zone. */
  context?: AppContext;
  /** Tells whether to open an http or https link in a new tab. Without this, none is opened. */
  allowLink?(url: URL): boolean | Promise<boolean>;
  /** Takes what the view wants said in the conversation. Throw to refuse it. */
  onMessage?(message: { role: "user"; content: object[] }): unknown;
  /** Takes what the view wants the model to know. Each replaces the last. */
  onModelContext?(context: { content?: object[]; structuredContent?: object }): unknown;
  onLog?(log: { level: string; logger?: string; data?: unknown }): void;
}

/** A view that is being shown. */
export interface App {
  /** Its box, which is as high as the view asks. Give it a `max-height` to bound that. */
  readonly element: HTMLElement;
  /** Resolves when it has gone: with the cause, unless the page or the view asked for that. */
  readonly closed: Promise<TransomError | undefined>;
  /** Changes some members of the context. */
  setContext(changes: AppContext): void;
  /** Gives the view a moment to finish, and removes it. */
  close(): Promise<void>;
}
