/** A frame of the event bus, in either direction. `docs/protocol.md` lists the types. */
export interface Frame {
  type: string;
  address?: string;
  replyAddress?: string;
  headers?: Record<string, string | undefined>;
  body?: unknown;
  failureCode?: number;
  failureType?: string;
  message?: string;
}
