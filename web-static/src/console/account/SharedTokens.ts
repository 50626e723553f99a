import { storageName } from "../../basePath";
import { tabStorage } from "../tabStorage";
import { asObject } from "../untypedJson";
import type { Tokens } from "./Tokens";

const DATABASE = storageName("v1:console");
const TABLE = "tokens";
const ENTRY = "issuer";
/** A record that has not been written for this long is deleted: its tabs are gone. */
const MAX_RECORD_AGE_MS = 30 * 86_400_000;

interface SealedTokens {
  id: string;
  iv: Uint8Array<ArrayBuffer>;
  data: ArrayBuffer;
  savedAt: number;
}

/**
 * The issuer's tokens, as a tab shares them with its duplicates and its popups.
 *
 * Those inherit `sessionStorage`, and an issuer ends the sign-in if two of them use the same refresh
 * token. So the tokens are in IndexedDB, where all see the latest. They are encrypted with a key
 * that is only in `sessionStorage`, and so are lost when the last of those tabs closes.
 */
export class SharedTokens {
  readonly #id: string;
  readonly #key: number[];
  readonly #channel: BroadcastChannel;

  private constructor(id: string, key: number[]) {
    this.#id = id;
    this.#key = key;
    this.#channel = new BroadcastChannel(`${DATABASE}:${id}`);
  }

  /** Returns this tab's record, if it has one. */
  static find(): SharedTokens | undefined {
    const { id, key } = asObject(tabStorage.getJson(ENTRY));
    return typeof id === "string" && Array.isArray(key)
      ? new SharedTokens(id, key as number[])
      : undefined;
  }

  /** Gives this tab an empty record. */
  static create(): SharedTokens {
    const [id, key] = [crypto.randomUUID(), [...crypto.getRandomValues(new Uint8Array(32))]];
    tabStorage.set(ENTRY, JSON.stringify({ id, key }));
    return new SharedTokens(id, key);
  }

  /** Calls `listener` when another tab has written the record. */
  onChange(listener: () => void): void {
    this.#channel.onmessage = listener;
  }

  /** Runs `action` while no other tab runs one. */
  async exclusively<T>(action: () => Promise<T>): Promise<T> {
    return await navigator.locks.request(this.#channel.name, action);
  }

  async read(): Promise<Tokens | undefined> {
    const found = await transact((table) => table.get(this.#id));
    if (!found) {
      return undefined;
    }
    const { iv, data } = found as SealedTokens;
    const bytes = await crypto.subtle.decrypt({ name: "AES-GCM", iv }, await this.#aesKey(), data);
    // JSON has no infinity.
    return JSON.parse(
      new TextDecoder().decode(bytes),
      (_, value: unknown) => value ?? Infinity,
    ) as Tokens;
  }

  async write(tokens: Tokens): Promise<void> {
    const iv = crypto.getRandomValues(new Uint8Array(12));
    const bytes = new TextEncoder().encode(JSON.stringify(tokens));
    const data = await crypto.subtle.encrypt({ name: "AES-GCM", iv }, await this.#aesKey(), bytes);
    const record: SealedTokens = { id: this.#id, iv, data, savedAt: Date.now() };
    await transact((table) => {
      const old = table
        .index("savedAt")
        .getAllKeys(IDBKeyRange.upperBound(record.savedAt - MAX_RECORD_AGE_MS));
      old.onsuccess = () => old.result.forEach((id) => table.delete(id));
      return table.put(record);
    });
    this.#channel.postMessage("changed");
  }

  async delete(): Promise<void> {
    await transact((table) => table.delete(this.#id));
    this.#channel.postMessage("changed");
  }

  /** Takes this tab off the record, which the others keep. */
  leave(): void {
    tabStorage.set(ENTRY, undefined);
    this.#channel.onmessage = null;
  }

  #aesKey(): Promise<CryptoKey> {
    const bytes = new Uint8Array(this.#key);
    return crypto.subtle.importKey("raw", bytes, "AES-GCM", false, ["encrypt", "decrypt"]);
  }
}

/** Runs one transaction, and resolves with its request's result once it is committed. */
function transact(action: (table: IDBObjectStore) => IDBRequest): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const fail = () =>
      reject(new Error("The browser lets the console store nothing. Allow site data for it."));
    const opening = indexedDB.open(DATABASE);
    opening.onerror = fail;
    opening.onupgradeneeded = () =>
      opening.result.createObjectStore(TABLE, { keyPath: "id" }).createIndex("savedAt", "savedAt");
    opening.onsuccess = () => {
      const transaction = opening.result.transaction(TABLE, "readwrite");
      const request = action(transaction.objectStore(TABLE));
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = fail;
      opening.result.close();
    };
  });
}
