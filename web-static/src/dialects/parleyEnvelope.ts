import { randomId } from "../core/rpc";

/** Makes a Parley request or response around its own fields. */
export function parleyEnvelope(fields: Record<string, unknown>): Record<string, unknown> {
  return {
    _parley: "__parley__",
    _v: "1.0.0",
    _id: randomId(),
    _timestamp: Date.now(),
    _origin: location.origin,
    ...fields,
  };
}
