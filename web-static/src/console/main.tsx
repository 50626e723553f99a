// The entry point of the console, the sign-in page and the OAuth callback. The last two do not load
// the console's MCP client.
import { routeOf } from "../basePath";

const isSignIn = /^\/(sign-in|oauth)\//.test(routeOf(location.pathname));
const { start } = await (isSignIn ? import("./sign-in/start") : import("./start"));

await start();
