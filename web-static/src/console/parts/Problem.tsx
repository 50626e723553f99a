/** A line for an error. It stays in the page while it is empty, so a screen reader announces it. */
export function Problem({ text }: { text: string }) {
  return (
    <p class="problem" role="alert">
      {text}
    </p>
  );
}
