import { render } from "preact";
import { BASE_URL } from "../basePath";
import { Account } from "./account/Account";
import { App } from "./App";
import { GatewayConnection } from "./GatewayConnection";

/** Shows the console. */
export async function start(): Promise<void> {
  const connection = new GatewayConnection(BASE_URL, await Account.load());
  render(<App connection={connection} />, document.body);
}
