export interface Standing {
  tone: "idle" | "busy" | "good" | "warn" | "bad";
  label: string;
}

export function Status({ tone, label }: Standing) {
  return <span class={`status ${tone}`}>{label}</span>;
}

export const count = (number: number, noun: string): string =>
  `${number} ${noun}${number === 1 ? "" : "s"}`;
