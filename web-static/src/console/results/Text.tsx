import { useSignal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { useMemo } from "preact/hooks";
import { parseExactJson, prettyJson, JSON_TOKENS } from "../form/exactJson";

/**
 * How much text is shown at first. A result may have 16 MiB, which takes a browser many seconds to
 * lay out.
 */
const MAX_PREVIEW_LENGTH = 50_000;

/** Shows a value as indented JSON. */
export function Json({ value }: { value: unknown }) {
  return <Block text={useMemo(() => prettyJson(value), [value])} json />;
}

/** Shows text unchanged, except that JSON is indented if that changes none of its values. */
export function Text({ text }: { text: string }) {
  const json = useMemo(() => {
    try {
      return /^\s*[[{]/.test(text) ? prettyJson(parseExactJson(text)) : undefined;
    } catch {
      return undefined;
    }
  }, [text]);
  return <Block text={json ?? text} json={json !== undefined} />;
}

function Block({ text, json }: { text: string; json: boolean }) {
  const showAll = useSignal(false);
  const long = text.length > MAX_PREVIEW_LENGTH;
  const shown = showAll.value ? text : text.slice(0, MAX_PREVIEW_LENGTH);
  return (
    <>
      <pre class={json ? "json" : "text"}>{json && !long ? highlightJson(text) : shown}</pre>
      {shown.length < text.length && (
        <button class="quiet" onClick={() => (showAll.value = true)}>
          Show all {text.length.toLocaleString("en")} characters
        </button>
      )}
    </>
  );
}

export function highlightJson(json: string): ComponentChildren {
  const parts: ComponentChildren[] = [];
  let end = 0;
  for (const { 0: token, 1: string, 2: colon, index } of json.matchAll(JSON_TOKENS)) {
    const kind = colon ? "key" : string ? "string" : "number";
    parts.push(json.slice(end, index), <span class={kind}>{token}</span>);
    end = index + token.length;
  }
  return [parts, json.slice(end)];
}
