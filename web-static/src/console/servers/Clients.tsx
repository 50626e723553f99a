import { signal } from "@preact/signals";
import { Copy } from "../parts/Copy";
import { clientConfigs, type Target } from "./snippets";

/** A person uses the same client for every server. */
const chosen = signal(0);

/** What to give an assistant or an IDE, so that it reaches a server. */
export function Clients(target: Target) {
  const configs = clientConfigs(target);
  const config = configs[chosen.value];
  return (
    <>
      <div class="segments" role="group" aria-label="Client">
        {configs.map(({ title }, at) => (
          <button aria-pressed={at === chosen.value} onClick={() => (chosen.value = at)}>
            {title}
          </button>
        ))}
      </div>
      <p class="hint">{config?.hint}</p>
      <Copy label="A client's config" text={config?.text ?? ""} />
    </>
  );
}
