// The public types of the entry `apps`. They import nothing from the SDK, so that they work with
// both 1.x and 2.x.
import type { TransomError } from "../core/TransomError";

/** A tool, as `tools/list` gave it. */
export interface AppTool {
  name: string;
  title?: string | undefined;
  _meta?: Record<string, unknown> | undefined;
}

/** The part of the official SDK's `Client` that a view needs, in 1.x and 2.x. */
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
  /**
   * Calls a tool. The request options are the second argument if it declares two parameters, and
   * otherwise the third.
   */
  callTool(params: { name: string }, ...options: never[]): Promise<object>;
}

/** The extension's `HostContext`, such as `theme`, `locale` and `styles`. */
export interface AppContext {
  theme?: "light" | "dark";
  [key: string]: unknown;
}

/** The options of `showApp`. */
export interface AppOptions {
  /** The URL of the gateway, which serves the sandbox. */
  gateway: string | URL;
  /** A client that is connected to the tool's server, or to the merged catalog. */
  client: AppClient;
  tool: AppTool;
  arguments?: Record<string, unknown>;
  /**
   * The call's result, or a promise of it. If that rejects, the view is told that the call was
   * cancelled.
   */
  result: object | Promise<object>;
  /**
   * Overrides the defaults, which are the container's theme, and the browser's locale and time
   * zone.
   */
  context?: AppContext;
  /** Tells whether to open an http or https link in a new tab. Without this, none is opened. */
  allowLink?(url: URL): boolean | Promise<boolean>;
  /** Receives a message that the view wants to add to the conversation. Throw to refuse it. */
  onMessage?(message: { role: "user"; content: object[] }): unknown;
  /** Receives context that the view wants the model to have. Each call replaces the last. */
  onModelContext?(context: { content?: object[]; structuredContent?: object }): unknown;
  onLog?(log: { level: string; logger?: string; data?: unknown }): void;
}

/** A view that is being shown. */
export interface App {
  /** The view's element, which is as high as the view asks. Set a `max-height` to limit that. */
  readonly element: HTMLElement;
  /**
   * Resolves when the view is gone: with the cause, or with undefined if the page or the view
   * closed it.
   */
  readonly closed: Promise<TransomError | undefined>;
  /** Changes some members of the context. */
  setContext(changes: AppContext): void;
  /** Gives the view a moment to finish, and removes it. */
  close(): Promise<void>;
}
