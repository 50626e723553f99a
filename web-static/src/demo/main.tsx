// The demo: a page of another origin than the gateway's, on the library that the gateway serves.
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { signal } from "@preact/signals";
import { render } from "preact";
import { ServerSession } from "../console/peer/ServerSession";
import { messageOf } from "../core/TransomError";
import { library, places } from "./library";
import { type Stage, Tour } from "./Tour";

const stage = signal<Stage>({ name: "setup" });
const [assistant, page] = [new ServerSession(), new ServerSession()];

render(<Tour {...{ stage, assistant, page }} />, document.body);

try {
  const gateway = await library.connect(places.gateway);
  void page.open(gateway.transport("demo"));

  const container = document.getElementById("pi-frame") ?? undefined;
  const { url, closed } = await gateway.publish(
    "pi",
    await library.openFrame(places.pi, { container }),
  );
  stage.value = { name: "published", url };

  void assistant.open(new StreamableHTTPClientTransport(new URL(url)));
  stage.value = { name: "ended", why: (await closed)?.message ?? "" };
  assistant.close();
} catch (error) {
  stage.value = { name: "ended", why: messageOf(error) };
}
