/** A JSON-RPC request, notification or response. */
export interface JsonRpcMessage {
  jsonrpc: "2.0";
}

/** The interface of the official SDK's `Transport`, in 1.x and 2.x. */
export interface Transport {
  start(): Promise<void>;
  send(message: JsonRpcMessage): Promise<void>;
  close(): Promise<void>;
  // Declared as methods, so that the SDK can assign handlers for its own, narrower message type.
  onmessage?(message: JsonRpcMessage): void;
  onerror?(error: Error): void;
  onclose?(): void;
}
