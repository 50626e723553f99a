import type { StatusInfo } from "../parts/Status";
import type { CredentialStatus, Step } from "./CredentialsApi";

export const REPLACE_LABELS: Record<Step, string> = {
  inputs: "Replace key",
  oauth: "Sign in again",
};

/** The steps that a server's credential is made of, in their order. */
export const stepsOf = ({ inputs, oauth }: CredentialStatus): Step[] => [
  ...(inputs.length > 0 ? (["inputs"] as const) : []),
  ...(oauth ? (["oauth"] as const) : []),
];

export function statusOfCredential({ state, needs, gone, oauth }: CredentialStatus): StatusInfo {
  if (gone) {
    return { tone: "idle", label: "Server removed" };
  } else if (needs === "oauth") {
    return { tone: "warn", label: "Needs sign-in" };
  } else if (needs === "inputs") {
    return state === "refused"
      ? { tone: "bad", label: "Key refused" }
      : { tone: "warn", label: "Needs setup" };
  }
  return { tone: "good", label: oauth ? "Signed in" : "Saved" };
}

export const formatTime = (time: string): string =>
  new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
