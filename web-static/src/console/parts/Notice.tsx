import type { ComponentChildren } from "preact";

interface Props {
  title: string;
  children?: ComponentChildren;
}

/** A box with an error, a warning or a success message. */
export function Notice({ tone, title, children }: Props & { tone: "bad" | "warn" | "good" }) {
  return (
    <div class={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <strong>{title}</strong>
      {children}
    </div>
  );
}

/** The placeholder for an empty list or view. It says what the user can do next. */
export function Empty({ title, children }: Props) {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children}
    </div>
  );
}
