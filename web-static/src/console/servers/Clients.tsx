import { signal } from "@preact/signals";
import { Copy } from "../parts/Copy";
import { clientConfigs, type SnippetTarget } from "./snippets";

/** The selected client. It is shared, because a user uses the same client for every server. */
const selectedClient = signal(0);

/** Shows the config with which an assistant or an IDE reaches a server. */
export function Clients(target: SnippetTarget) {
  const configs = clientConfigs(target);
  const config = configs[selectedClient.value];
  return (
    <>
      <div class="segments" role="group" aria-label="Client">
        {configs.map(({ title }, index) => (
          <button
            aria-pressed={index === selectedClient.value}
            onClick={() => (selectedClient.value = index)}
          >
            {title}
          </button>
        ))}
      </div>
      <p class="hint">{config?.hint}</p>
      <Copy label="A client's config" text={config?.text ?? ""} />
    </>
  );
}
