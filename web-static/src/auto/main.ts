// The script /transom/auto.js?name=…, which publishes the page's WebMCP tools.
import { TransomError } from "../core/TransomError";
import { canRunTools, findModelContext, modelContextTools } from "../publish/modelContextTools";
import { DEFAULT_GATEWAY, keepPublished } from "../tools/keepPublished";
import { PageModelContext } from "./PageModelContext";

const script = new URL(import.meta.url);
const name = script.searchParams.get("name");
if (!name) {
  throw new TransomError(400, `Give a name for the tools, as in ${script.pathname}?name=board.`);
}
// A copy that the app serves itself has another path.
const gateway =
  script.searchParams.get("gateway") ??
  (script.pathname.endsWith("/transom/auto.js") ? new URL("..", script) : DEFAULT_GATEWAY);

// A model context that only registers tools, as in early versions of WebMCP, is replaced too.
const found = findModelContext();
const context = canRunTools(found) ? found : new PageModelContext();
for (const owner of [document, navigator]) {
  if (context !== found || !("modelContext" in owner)) {
    Object.defineProperty(owner, "modelContext", { value: context, configurable: true });
  }
}

const validate = script.searchParams.get("validate") === "false" ? false : undefined;
keepPublished(name, modelContextTools(context), context, { gateway, validate });
