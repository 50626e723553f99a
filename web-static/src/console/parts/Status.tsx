export interface StatusInfo {
  tone: "idle" | "busy" | "good" | "warn" | "bad";
  label: string;
}

/** A coloured status label. */
export function Status({ tone, label }: StatusInfo) {
  return <span class={`status ${tone}`}>{label}</span>;
}

export const pluralize = (number: number, noun: string): string =>
  `${number} ${noun}${number === 1 ? "" : "s"}`;
