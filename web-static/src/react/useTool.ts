import { useEffect, useMemo } from "react";
import { jsonSchemaOf } from "../tools/inputSchema";
import type { Tool } from "../tools/Tool";
import { useSharedTools } from "./ToolsProvider";
import { useLatest } from "./useLatest";

/**
 * Publishes a tool while the component is mounted. A call uses the `execute` and the schema of the
 * latest render, so they see current state and need no memoizing.
 */
export function useTool<Schema>(tool: Tool<Schema>): void;
export function useTool(tool: Tool): void {
  const shared = useSharedTools("useTool");
  const latest = useLatest(tool);
  const { name, title, description, annotations, inputSchema } = tool;
  const jsonSchema = useMemo(() => jsonSchemaOf({ name, inputSchema }), [name, inputSchema]);
  const listed = JSON.stringify([name, title, description, annotations, jsonSchema]);
  useEffect(
    () =>
      shared?.mount({
        ...latest.current,
        get inputSchema() {
          return latest.current.inputSchema;
        },
        execute: (args, context) => latest.current.execute(args, context),
      }),
    [shared, latest, listed],
  );
}
