export { showApp } from "./showApp";
export { APP_EXTENSIONS, hasApp, isVisibleTo } from "./tools";
export type { App, AppClient, AppContext, AppOptions, AppTool } from "./types";
