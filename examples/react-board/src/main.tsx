import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { ToolsProvider } from "transom-web/react";
import { App } from "./App";
import "./style.css";

// Without this variable, the gateway is http://127.0.0.1:7420.
const gateway = import.meta.env.VITE_GATEWAY as string | undefined;

createRoot(document.getElementById("root") as HTMLElement).render(
  <StrictMode>
    <ToolsProvider name="board" gateway={gateway}>
      <App />
    </ToolsProvider>
  </StrictMode>,
);
