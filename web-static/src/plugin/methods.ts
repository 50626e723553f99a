import { type RpcChannel, CallRejectedError } from "../core/RpcChannel";

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- So that a function of any payload fits, and can be called.
export type Method = (payload?: any) => unknown;
export type Methods = Record<string, Method>;

/** A method of the other side. */
export type RemoteMethod = (payload?: unknown) => Promise<unknown>;

export function invoke(methods: Methods, name: string, payload: unknown): unknown {
  const method = Object.hasOwn(methods, name) ? methods[name] : undefined;
  if (typeof method !== "function") {
    throw new CallRejectedError(404, `There is no method or hook "${name}".`);
  }
  return method.call(methods, payload);
}

/** Takes the names that the other side has sent. One called `then` would make the object a promise. */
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
