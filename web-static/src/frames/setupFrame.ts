import { HANDSHAKE_MS } from "../core/PeerLifecycle";
import { isRecord } from "../core/isRecord";
import { current, type Token } from "../core/Token";
import { TransomError } from "../core/TransomError";
import type { Messenger } from "../core/Messenger";
import { speaksOurVersion, VERSION, versionMismatch } from "../dialects/phases";
import { FrameHost, type FrameHostOptions } from "./FrameHost";
import { childMessenger } from "./childMessenger";
import { recall, remember } from "./setupStore";

/** A feature of the browser that a frame asks for, such as `camera`. */
export interface Permission {
  name: string;
  phase: ("setup" | "transport")[];
  required: boolean;
  purpose: string;
}

/** The outcome of a setup. It is remembered for the URL, and `openFrame` follows it. */
export interface Setup {
  sessionId: string;
  displayName: string;
  ephemeralMessage?: string;
  transportVisibility: { requirement: "required" | "optional" | "hidden"; description?: string };
  /** The permissions that were granted for the transport phase. */
  permissions: string[];
}

export interface SetupOptions extends FrameHostOptions {
  /** The default is one id for each URL, kept in `localStorage`. */
  sessionId?: string;
  /** The permissions that the frame gets if it asks, or how to choose among those it asks for. */
  permissions?: string[] | ((requested: Permission[]) => string[] | Promise<string[]>);
  /** For a gateway's frame page, which otherwise asks the person for one. The frame gets to see it. */
  token?: Token;
  /** Ends the setup. */
  signal?: AbortSignal;
}

type Message = Record<string, unknown>;

/** Runs a frame's setup phase. The frame is shown only if it asks, by default in a modal dialog. */
export async function setupFrame(url: string | URL, options: SetupOptions = {}): Promise<Setup> {
  const page = new URL("#setup", new URL(url, location.href));
  const { sessionId } = recall(page, options.sessionId);
  let granted: Permission[] | undefined;
  const names = (phase: "setup" | "transport") =>
    (granted ?? []).filter((one) => one.phase.includes(phase)).map(({ name }) => name);

  // A permission holds only from the next navigation on, so one for the setup takes a second frame.
  const approve = async (requested: Permission[]) => {
    const again = granted !== undefined;
    granted ??= await grant(requested, options.permissions);
    return again || Boolean(options.popup) || names("setup").length === 0;
  };
  const attempt = () =>
    run(new FrameHost(page, options, names("setup"), true), sessionId, options, approve);
  const { displayName, ephemeralMessage, transportVisibility } =
    (await attempt()) ?? (await attempt()) ?? {};

  const { requirement, description } = isRecord(transportVisibility)
    ? transportVisibility
    : ({} as Message);
  return remember(page, {
    sessionId,
    displayName: typeof displayName === "string" ? displayName : page.host,
    ...(typeof ephemeralMessage === "string" && { ephemeralMessage }),
    transportVisibility: {
      requirement:
        requirement === "required" || requirement === "hidden" ? requirement : "optional",
      ...(typeof description === "string" && { description }),
    },
    permissions: names("transport"),
  });
}

async function grant(
  requested: Permission[],
  policy: SetupOptions["permissions"] = [],
): Promise<Permission[]> {
  const allowed =
    typeof policy !== "function" ? policy : requested.length > 0 ? await policy(requested) : [];
  const missing = requested.find(({ name, required }) => required && !allowed.includes(name));
  if (missing) {
    throw new TransomError(
      "INSUFFICIENT_PERMISSIONS",
      `The frame needs the permission "${missing.name}". Grant it in the option "permissions".`,
    );
  }
  return requested.filter(({ name }) => allowed.includes(name));
}

/** A name becomes a part of the `allow` attribute, where anything but a word could grant more. */
function isPermission(value: unknown): value is Permission {
  return (
    isRecord(value) &&
    typeof value.name === "string" &&
    /^[a-z][a-z-]*$/.test(value.name) &&
    Array.isArray(value.phase)
  );
}

/**
 * Resolves with `MCP_SETUP_COMPLETE`, or with nothing if `approve` wants a new frame. While a person
 * can see the frame there is no time limit, and it may pass through a sign-in page and announce again.
 */
function run(
  host: FrameHost,
  sessionId: string,
  options: SetupOptions,
  approve: (requested: Permission[]) => Promise<boolean>,
): Promise<Message | undefined> {
  const { signal, timeout = HANDSHAKE_MS } = options;
  const over = new AbortController();
  let wire: Messenger | undefined;
  let clock: ReturnType<typeof setTimeout> | undefined;

  const outcome = new Promise<Message | undefined>((resolve, reject) => {
    const startClock = () => {
      const message = `The frame did not go through its setup within ${timeout / 1000} s. Check its URL, and the origins that it allows.`;
      clock = setTimeout(() => reject(new TransomError("TIMEOUT", message)), timeout);
    };
    const reply = async ({
      minProtocolVersion: least,
      maxProtocolVersion: most,
      ...asked
    }: Message) => {
      clearTimeout(clock);
      if (!speaksOurVersion(least, most)) {
        throw versionMismatch(`${String(least)} to ${String(most)}`);
      }
      const requested = Array.isArray(asked.requestedPermissions) ? asked.requestedPermissions : [];
      if (!(await approve(requested.filter(isPermission))) || over.signal.aborted) {
        resolve(undefined);
        return;
      }
      if (asked.requiresVisibleSetup === true) {
        host.setVisible(true);
      } else {
        startClock();
      }
      const token = options.token && (await current(options.token));
      wire?.post({
        type: "MCP_SETUP_HANDSHAKE_REPLY",
        protocolVersion: VERSION,
        sessionId,
        ...(token && { token }),
      });
    };
    const onMessage = (data: unknown) => {
      if (isRecord(data) && data.type === "MCP_SETUP_HANDSHAKE") {
        reply(data).catch(reject);
      } else if (isRecord(data) && data.type === "MCP_SETUP_COMPLETE") {
        const { code = "CONFIG_ERROR", message = "The frame's setup has failed." } = isRecord(
          data.error,
        )
          ? data.error
          : {};
        if (data.status === "success") {
          resolve(data);
        } else {
          reject(new TransomError(String(code), String(message)));
        }
      }
    };
    signal?.throwIfAborted();
    signal?.addEventListener("abort", () => reject(signal.reason as Error), {
      signal: over.signal,
    });
    const ignore = () => undefined;
    wire = childMessenger(host)({
      onMessage,
      onLoad: ignore,
      onUnload: ignore,
      onError: reject,
      onClose: reject,
    });
    startClock();
  });
  return outcome.finally(() => {
    over.abort();
    clearTimeout(clock);
    wire?.close();
  });
}
