// The entry point of the demo. The page has another origin than the gateway, and uses the library
// that the gateway serves.
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { signal } from "@preact/signals";
import { render } from "preact";
import { ServerSession } from "../console/session/ServerSession";
import { messageOf } from "../core/TransomError";
import { library, demoUrls } from "./library";
import { type Stage, Tour } from "./Tour";

const stage = signal<Stage>({ name: "setup" });
const [assistant, page] = [new ServerSession(), new ServerSession()];

render(<Tour {...{ stage, assistant, page }} />, document.body);

try {
  const gateway = await library.connect(demoUrls.gateway);
  void page.open(gateway.transport("demo"));

  const container = document.getElementById("pi-frame") ?? undefined;
  const { url, closed } = await gateway.publish(
    "pi",
    await library.openFrame(demoUrls.pi, { container }),
  );
  stage.value = { name: "published", url };

  void assistant.open(new StreamableHTTPClientTransport(new URL(url)));
  stage.value = { name: "ended", reason: (await closed)?.message ?? "" };
  assistant.close();
} catch (error) {
  stage.value = { name: "ended", reason: messageOf(error) };
}
