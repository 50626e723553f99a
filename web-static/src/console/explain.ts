import { messageOf } from "../core/TransomError";
import type { Viewer } from "../watch/index";
import { asObject } from "./untypedJson";

const ASK = "Ask whoever runs the gateway.";

/**
 * The sentences that the library and the gateway write for a programmer, each with what a person
 * reads in its place. Whatever follows a match stays, such as "The call may have run."
 *
 * `e2e/wording.test.ts` fails when a sentence that this file matches is no longer in the source.
 */
export const REWORDINGS: [RegExp, string][] = [
  // The console is the gateway's own page, so `--origin` is never the cause.
  [
    /^Cannot connect to the gateway at \S+ Check that it runs.*/,
    "The gateway does not answer. It may have stopped, or the network may be down.",
  ],
  [
    /^The gateway cannot fetch the keys of its issuer\..*/,
    "The gateway runs, but cannot check your sign-in, because its issuer does not answer properly. The gateway's log says why.",
  ],
  [/^The gateway is stopping\..*/, "The gateway is stopping."],
  [/^The (transport is|connection (to the gateway )?was) closed\./, "The session has ended."],
  [/^(Connection closed|Not connected)$/, "The session has ended."],
  [
    /^The gateway has no server named (".*")\. Check its config.*/,
    "The gateway has no server or published frame named $1 now.",
  ],
  [
    /^The gateway's config for the server (".*") has changed.*/,
    "The entry of $1 in the gateway's config was changed or removed.",
  ],
  [
    /^The gateway's config has changed what this token or page may use\..*/,
    `The gateway's config has changed what you may use. ${ASK}`,
  ],
  [
    /^The token does not allow (the (server|tool) ".*?"( of the server ".*?")?)\. (Its|See) .*/,
    `Your sign-in does not allow $1. ${ASK}`,
  ],
  [
    /^The token does not allow publishing under this name\..*/,
    "Your sign-in does not allow publishing under this name. Choose another, or ask whoever runs the gateway.",
  ],
  [
    /^The server (".*") does not offer this tool through the gateway\..*/,
    "The gateway's config does not allow this tool of $1.",
  ],
  [
    /^The server (".*") has gone: its page was closed( or reloaded)?\./,
    "The frame $1 is not published any more: it was withdrawn, or its page was closed or reloaded.",
  ],
  [
    /^The page that publishes (".*") is not open\..*/,
    "The frame $1 is not published now: it was withdrawn, or its page was closed.",
  ],
];

/** Advice that only someone who can edit the config can follow. */
export const FOR_ADMINS =
  /Check its entry in the gateway's config\.( See Transom's \S+)?|(The gateway's|Its) log (says why|has what it printed)\./;

/** Advice that is needless beside what the server printed. */
export const SEE_LOG = / The gateway's log has what it printed\./;

/**
 * Returns what the person at the screen reads about an error. A server's own error, which has a
 * negative code, stays as the server wrote it.
 *
 * @param viewer Who is signed in, if that is known. One who is no admin is told whom to ask.
 */
export function explain(error: unknown, viewer?: Pick<Viewer, "admin">): string {
  const message = messageOf(error);
  const { code } = asObject(error);
  if (typeof code === "number" && code < 0) {
    return message;
  }
  const rewording = REWORDINGS.find(([pattern]) => pattern.test(message));
  const text = rewording ? message.replace(...rewording) : message;
  return viewer?.admin === false ? text.replace(FOR_ADMINS, ASK) : text;
}
