import { type Loose, objectOf, textOf } from "../loose";
import { Json } from "../results/Text";
import { CallView } from "./CallView";
import type { Peer } from "./Peer";

export function ToolView({ peer, tool }: { peer: Peer; tool: Loose }) {
  const name = textOf(tool.name);
  const desk = peer.desk(`tool ${name}`, tool.inputSchema);
  const { readOnlyHint, destructiveHint } = objectOf(tool.annotations);
  return (
    <>
      <p class="tags">
        {readOnlyHint === true && <span class="tag">Read-only</span>}
        {destructiveHint === true && <span class="tag warn">Destructive</span>}
      </p>
      <CallView
        {...{ peer, desk }}
        label={name}
        verb="Call"
        method="tools/call"
        params={(values) => ({ name, arguments: values })}
      />
      <details class="definition">
        <summary>Definition</summary>
        <Json value={tool} />
      </details>
    </>
  );
}
