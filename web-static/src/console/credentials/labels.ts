import type { StatusInfo } from "../parts/Status";
import type { CredentialStatus, Step } from "./CredentialsApi";

export const REPLACE_LABELS: Record<Step, string> = {
  inputs: "Replace key",
  oauth: "Sign in again",
};

/** The steps that the person can take now. Inputs come first, as the server's URL may hold them. */
export function stepsOf({ inputs, oauth, needs, writable = true }: CredentialStatus): Step[] {
  const steps = [inputs.length > 0 && "inputs", oauth && needs !== "inputs" && "oauth"] as const;
  return writable ? steps.filter((step) => step !== false) : [];
}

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
