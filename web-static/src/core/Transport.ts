/** A JSON-RPC request, notification or response. */
export interface JsonRpcMessage {
  jsonrpc: "2.0";
}

/** The shape of the official SDK's `Transport`, in its 1.x and 2.x lines. */
export interface Transport {
  start(): Promise<void>;
  send(message: JsonRpcMessage): Promise<void>;
  close(): Promise<void>;
  // Methods, so that the SDK may assign handlers for its own, narrower message type.
  onmessage?(message: JsonRpcMessage): void;
  onerror?(error: Error): void;
  onclose?(): void;
}
