// The entry point of the console.
import { render } from "preact";
import { App } from "./App";
import { GatewayConnection } from "./GatewayConnection";

const connection = new GatewayConnection(
  location.origin,
  "needsToken" in document.documentElement.dataset,
);

render(<App connection={connection} />, document.body);
