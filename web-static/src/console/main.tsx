// The entry point of the console, the sign-in page and the OAuth callback. The last two do not load
// the console's MCP client.
const { start } = await (location.pathname === "/" ? import("./start") : import("./sign-in/start"));

await start();

export {};
