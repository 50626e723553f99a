import { type AppTool, hasApp, isVisibleTo } from "../../apps/index";
import { type JsonObject, objectOf, textOf } from "../untypedJson";
import { Json } from "../results/Text";
import { AppView } from "./AppView";
import { CallView } from "./CallView";
import type { ServerSession } from "./ServerSession";

export function ToolView({ peer, tool }: { peer: ServerSession; tool: JsonObject }) {
  const name = textOf(tool.name);
  const listed: AppTool = { ...tool, name };
  const desk = peer.desk(`tool ${name}`, tool.inputSchema);
  const call = desk.call.value;
  const { readOnlyHint, destructiveHint } = objectOf(tool.annotations);
  return (
    <>
      <p class="tags">
        {readOnlyHint === true && <span class="tag">Read-only</span>}
        {destructiveHint === true && <span class="tag warn">Destructive</span>}
        {hasApp(listed) && <span class="tag busy">Has a view</span>}
        {!isVisibleTo(listed, "model") && <span class="tag">Only for views</span>}
      </p>
      <CallView
        {...{ peer, desk }}
        label={name}
        verb="Call"
        method="tools/call"
        params={(values) => ({ name, arguments: values })}
      >
        {call && hasApp(listed) && <AppView key={call} {...{ peer, call }} tool={listed} />}
      </CallView>
      <details class="definition">
        <summary>Definition</summary>
        <Json value={tool} />
      </details>
    </>
  );
}
