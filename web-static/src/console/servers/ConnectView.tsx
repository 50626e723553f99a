import { Copy } from "../parts/Copy";
import type { GatewayConnection } from "../GatewayConnection";
import { Clients } from "./Clients";
import { frameUrl, pageScript } from "./snippets";

interface Props {
  connection: GatewayConnection;
  name: string;
  published: boolean;
}

/** The Connect tab: how to reach a server from an assistant, a page or an iframe. */
export function ConnectView({ connection: { url, viewer }, name, published }: Props) {
  const needsToken = viewer.value?.authenticated === true;
  return (
    <div class="column">
      <section class="card">
        <h2>From an assistant</h2>
        <Clients gateway={url} server={name} needsToken={needsToken} />
      </section>
      <section class="card">
        <h2>From a page</h2>
        <p class="hint">
          The gateway must allow the page's origin, with <code>--origin</code> or in{" "}
          <code>gateway.origins</code>.{published && " The frame's publisher must name it too."}
        </p>
        <Copy label="A page's script" text={pageScript(url, name, needsToken)} />
      </section>
      <section class="card">
        <h2>As an iframe</h2>
        <p class="hint">
          A page with an allowed origin can embed this, and speak MCP over postMessage to it. For
          another dialect, add <code>?dialect=jsonrpc</code> or <code>?dialect=parley</code>.
        </p>
        <Copy label="An iframe's URL" text={frameUrl(url, name)} />
      </section>
    </div>
  );
}
