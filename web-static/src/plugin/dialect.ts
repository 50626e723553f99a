import type { DialectFactory } from "../core/Dialect";
import { isRecord } from "../core/isRecord";
import { trim } from "../core/ReplyCache";
import { type RpcFields, isResponse, randomId } from "../core/rpc";
import { TransomError } from "../core/TransomError";

export const INIT = "init";
const READY = "domReady";

/** Ours, from a plugin that terminates. */
export const ENDED = "__transom_ended";

/** Ours, from a host that wants the plugin to announce itself again. */
const ASK = "__transom_ask";

export const isMessage = (
  data: unknown,
): data is Record<string, unknown> & { id: string; name: string } =>
  isRecord(data) &&
  typeof data.id === "string" &&
  typeof data.name === "string" &&
  "payload" in data;

/** What the other side sends first. */
export const opens = (side: "host" | "plugin") => (data: unknown) =>
  isMessage(data) && data.name === (side === "host" ? READY : INIT);

/**
 * The format of `@micskeil/postmessage-rpc`. An answer differs from a call only by its id, so ours
 * have a mark, by which an answer that comes late is not taken for a call.
 *
 * A failure is the payload `{error}`, which a result could also be. So we add `failure`: its code and
 * data, or null.
 */
export function dialect(side: "host" | "plugin", ownId = randomId()): DialectFactory<RpcFields> {
  return (peer) => {
    const mark = `${ownId}:`;
    const names = new Map<unknown, string>();
    let announcer: string | undefined;

    const say = (name: string) =>
      peer.post({ id: mark, name, payload: {}, waitForResponse: false });
    const answered = (data: Record<string, unknown>, id: string) => {
      const { payload, failure } = data;
      const message = isRecord(payload) ? payload.error : undefined;
      const failed =
        "failure" in data
          ? isRecord(failure)
          : typeof message === "string" && Object.keys(payload as object).length === 1;
      peer.deliver({
        id,
        ...(failed
          ? { error: { ...(failure as object | undefined), message } }
          : { result: payload }),
      });
    };

    return {
      eager: true,
      ...(side === "host" ? { ask: () => say(ASK) } : { probe: () => say(READY) }),
      send(message) {
        const { id, method, params, result, error } = message;
        if (!isResponse(message)) {
          peer.post({
            id: mark + String(id),
            name: method,
            payload: params?.payload,
            waitForResponse: id !== undefined,
          });
          return;
        }
        const failure = isRecord(error) ? { code: error.code, data: error.data } : null;
        const payload = isRecord(error) ? { error: error.message } : result;
        peer.post({ id, name: names.get(id) ?? "", payload, waitForResponse: false, failure });
        names.delete(id);
      },
      receive(data) {
        if (!isMessage(data)) {
          return;
        }
        const { id, name, payload, waitForResponse } = data;
        if (id.startsWith(mark)) {
          answered(data, id.slice(mark.length));
        } else if (name === ENDED) {
          peer.fail(new TransomError(502, "The plugin has terminated. The call may have run."));
        } else if (name === READY && side === "host") {
          if (id !== announcer) {
            announcer = id;
            peer.announced();
          }
          peer.ready();
        } else if (name === ASK && side === "plugin") {
          say(READY);
        } else if (side === "plugin" || announcer !== undefined) {
          if (waitForResponse === true) {
            trim(names.set(id, name));
          }
          if (side === "plugin") {
            peer.ready();
          }
          peer.deliver({
            id: waitForResponse === true ? id : undefined,
            method: name,
            params: { payload },
          });
        }
      },
    };
  };
}
