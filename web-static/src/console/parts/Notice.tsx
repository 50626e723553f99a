import type { ComponentChildren } from "preact";

interface Props {
  title: string;
  children?: ComponentChildren;
}

export function Notice({ tone, title, children }: Props & { tone: "bad" | "warn" | "good" }) {
  return (
    <div class={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <strong>{title}</strong>
      {children}
    </div>
  );
}

/** Stands where there is nothing yet, and says what to do about it. */
export function Empty({ title, children }: Props) {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children}
    </div>
  );
}
