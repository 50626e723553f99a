import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";

export default defineConfig({
  plugins: [react()],
  // The gateway allows one origin, so Vite must not move to another port.
  server: { port: 5173, strictPort: true },
});
