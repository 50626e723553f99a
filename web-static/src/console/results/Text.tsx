import { useSignal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { useMemo } from "preact/hooks";
import { exactJson, pretty, TOKENS } from "../form/exactJson";

/** A result may have 16 MiB, which a browser takes many seconds to lay out. */
const FIRST_CHARACTERS = 50_000;

export function Json({ value }: { value: unknown }) {
  return <Block text={useMemo(() => pretty(value), [value])} json />;
}

/** Text as it is, but that JSON is laid out where that changes none of its values. */
export function Text({ text }: { text: string }) {
  const json = useMemo(() => {
    try {
      return /^\s*[[{]/.test(text) ? pretty(exactJson(text)) : undefined;
    } catch {
      return undefined;
    }
  }, [text]);
  return <Block text={json ?? text} json={json !== undefined} />;
}

function Block({ text, json }: { text: string; json: boolean }) {
  const whole = useSignal(false);
  const long = text.length > FIRST_CHARACTERS;
  const shown = whole.value ? text : text.slice(0, FIRST_CHARACTERS);
  return (
    <>
      <pre class={json ? "json" : "text"}>{json && !long ? coloured(text) : shown}</pre>
      {shown.length < text.length && (
        <button class="quiet" onClick={() => (whole.value = true)}>
          Show all {text.length.toLocaleString("en")} characters
        </button>
      )}
    </>
  );
}

export function coloured(json: string): ComponentChildren {
  const parts: ComponentChildren[] = [];
  let end = 0;
  for (const { 0: token, 1: string, 2: colon, index } of json.matchAll(TOKENS)) {
    const kind = colon ? "key" : string ? "string" : "number";
    parts.push(json.slice(end, index), <span class={kind}>{token}</span>);
    end = index + token.length;
  }
  return [parts, json.slice(end)];
}
