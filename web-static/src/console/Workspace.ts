import { signal } from "@preact/signals";
import { HostedFrame } from "./frames/HostedFrame";
import { type FrameSettings, SavedFrames } from "./frames/SavedFrames";
import { ServerSession } from "./peer/ServerSession";
import type { GatewayConnection } from "./GatewayConnection";
import type { ServerStatus, Viewer } from "../watch/index";

/** All that a person has open. The views come and go, and only show this. */
export class Workspace {
  readonly saved: SavedFrames;
  readonly frames = signal<HostedFrame[]>([]);
  readonly #peers = new Map<string, ServerSession>();

  constructor(
    readonly uplink: GatewayConnection,
    { authenticated, principal }: Viewer,
  ) {
    this.saved = new SavedFrames(authenticated ? principal : undefined);
    this.frames.value = this.saved.all().map((settings) => this.#host(settings, false));
  }

  /** The gateway's servers, but for the frames that this tab has published, which it lists as its own. */
  get servers(): ServerStatus[] {
    const own = this.frames.value.filter((frame) => frame.publication.value);
    return this.uplink.servers.value.filter(({ name }) => !own.some((one) => one.name === name));
  }

  /** The session with a server. It is not opened by this. */
  peer(server: string): ServerSession {
    const peer = this.#peers.get(server) ?? new ServerSession();
    this.#peers.set(server, peer);
    return peer;
  }

  add(settings: FrameSettings): void {
    this.frames.value = [...this.frames.value, this.#host(settings, true)];
  }

  remove(frame: HostedFrame): void {
    frame.discard();
    this.frames.value = this.frames.value.filter((other) => other !== frame);
  }

  #host(settings: FrameSettings, isNew: boolean): HostedFrame {
    return new HostedFrame(settings, isNew, this.uplink, this.saved);
  }
}
