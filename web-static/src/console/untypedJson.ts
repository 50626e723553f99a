// Reads untyped JSON safely. Servers, frames and storage may hold anything, so a value of the wrong
// type becomes an empty one.
import { isRecord } from "../core/isRecord";

export type JsonObject = Record<string, unknown>;

export const asObject = (value: unknown): JsonObject => (isRecord(value) ? value : {});

export const asArray = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

export const asString = (value: unknown): string => (typeof value === "string" ? value : "");

export const asNumber = (value: unknown): number | undefined =>
  typeof value === "number" ? value : undefined;
