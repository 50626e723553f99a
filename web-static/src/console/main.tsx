import { render } from "preact";
import { App } from "./App";
import { GatewayConnection } from "./GatewayConnection";

const uplink = new GatewayConnection(
  location.origin,
  "needsToken" in document.documentElement.dataset,
);

render(<App uplink={uplink} />, document.body);
