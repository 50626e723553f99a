import { useSignal, useSignalEffect } from "@preact/signals";
import { useRef } from "preact/hooks";

const SHOWN_MS = 2000;

/** A text with a button that copies it. */
export function Copy({ label, text }: { label: string; text: string }) {
  const done = useSignal<{ text: string; word: string }>();
  const block = useRef<HTMLPreElement>(null);
  useSignalEffect(() => {
    const timer = done.value && setTimeout(() => (done.value = undefined), SHOWN_MS);
    return () => clearTimeout(timer);
  });
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
      done.value = { text, word: "Copied" };
    } catch {
      // A page that is served over plain HTTP, beyond loopback, has no clipboard.
      getSelection()?.selectAllChildren(block.current as Node);
      done.value = { text, word: "Selected" };
    }
  };
  return (
    <div class="copy" role="group" aria-label={label}>
      <button type="button" aria-live="polite" onClick={() => void copy()}>
        {done.value?.text === text ? done.value.word : "Copy"}
      </button>
      <pre ref={block}>{text}</pre>
    </div>
  );
}
