import { useSignal } from "@preact/signals";
import { useRef } from "preact/hooks";

const SHOWN_MS = 2000;

/** A text with a button that copies it. */
export function Copy({ label, text }: { label: string; text: string }) {
  const said = useSignal("");
  const block = useRef<HTMLPreElement>(null);
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
      said.value = "Copied";
    } catch {
      // A page that is served over plain HTTP, beyond loopback, has no clipboard.
      getSelection()?.selectAllChildren(block.current as Node);
      said.value = "Selected";
    }
    setTimeout(() => (said.value = ""), SHOWN_MS);
  };
  return (
    <div class="copy" role="group" aria-label={label}>
      <button type="button" aria-live="polite" onClick={() => void copy()}>
        {said.value || "Copy"}
      </button>
      <pre ref={block}>{text}</pre>
    </div>
  );
}
