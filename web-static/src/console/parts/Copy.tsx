import { useSignal, useSignalEffect } from "@preact/signals";
import { useRef } from "preact/hooks";

const FEEDBACK_MS = 2000;

/** A text with a button that copies it. */
export function Copy({ label, text }: { label: string; text: string }) {
  const feedback = useSignal<{ text: string; label: string }>();
  const block = useRef<HTMLPreElement>(null);
  useSignalEffect(() => {
    const timer = feedback.value && setTimeout(() => (feedback.value = undefined), FEEDBACK_MS);
    return () => clearTimeout(timer);
  });
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
      feedback.value = { text, label: "Copied" };
    } catch {
      // A page on plain HTTP, other than loopback, has no clipboard API, so select the text
      // instead.
      getSelection()?.selectAllChildren(block.current as Node);
      feedback.value = { text, label: "Selected" };
    }
  };
  return (
    <div class="copy" role="group" aria-label={label}>
      <button type="button" aria-live="polite" onClick={() => void copy()}>
        {feedback.value?.text === text ? feedback.value.label : "Copy"}
      </button>
      <pre ref={block}>{text}</pre>
    </div>
  );
}
