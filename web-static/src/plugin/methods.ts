import { type RpcChannel, CallRejectedError } from "../core/RpcChannel";

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- So that a function of any payload fits, and can be called.
export type Method = (payload?: any) => unknown;
export type Methods = Record<string, Method>;

/** A proxy for a method of the peer. */
export type RemoteMethod = (payload?: unknown) => Promise<unknown>;

/** Calls a local method or hook by name. Rejects the call with a 404 if there is none. */
export function invoke(methods: Methods, name: string, payload: unknown): unknown {
  const method = Object.hasOwn(methods, name) ? methods[name] : undefined;
  if (typeof method !== "function") {
    throw new CallRejectedError(404, `There is no method or hook "${name}".`);
  }
  return method.call(methods, payload);
}

/**
 * Creates a proxy for each name that the peer has sent. It skips `then`, which would make the
 * object a thenable.
 */
export function remoteMethods(channel: RpcChannel, names: unknown[]): Record<string, RemoteMethod> {
  return Object.fromEntries(
    names
      .filter(
        (name): name is string =>
          typeof name === "string" && name !== "then" && name !== "__proto__",
      )
      .map((name) => [name, (payload) => channel.call(name, payload)]),
  );
}
