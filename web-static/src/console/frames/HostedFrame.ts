import { type Signal, signal } from "@preact/signals";
import { messageOf } from "../../core/TransomError";
import { type Frame, openFrame, type Permission, type Publication, setupFrame } from "../../index";
import { objectOf, textOf } from "../untypedJson";
import type { Standing } from "../parts/Status";
import { ServerSession } from "../peer/ServerSession";
import type { GatewayConnection } from "../GatewayConnection";
import type { FrameSettings, SavedFrames } from "./SavedFrames";

const REPUBLISH_MS = 1000;

/** A frame that runs in the console: its setup, the console's session with it, and its publication. */
export class HostedFrame {
  readonly name: string;
  readonly settings: Signal<FrameSettings>;
  readonly peer = new ServerSession();
  /** Holds the iframe, which would reload if it were moved. */
  readonly element = document.createElement("div");
  /** Set while it is open. */
  readonly frame = signal<Frame>();
  /** What the library shows in `element` now. */
  readonly showing = signal<"setup" | "frame">();
  /** Why it is not open. */
  readonly failure = signal("");
  /** What its setup has said at the end, or why it asks for another. */
  readonly note = signal<{ text: string; wantsSetup: boolean }>();
  readonly request = signal<{ permissions: Permission[]; grant: (names: string[]) => void }>();
  readonly publication = signal<Publication>();
  /** Why it is not published, though the person wants that. */
  readonly refusal = signal("");

  readonly #uplink: GatewayConnection;
  readonly #saved: SavedFrames;
  #isNew: boolean;
  #attempt = new AbortController();
  #publishing = false;

  /** @param isNew Whether it has yet to be set up, and to be saved once it has opened. */
  constructor(
    settings: FrameSettings,
    isNew: boolean,
    uplink: GatewayConnection,
    saved: SavedFrames,
  ) {
    this.name = settings.name;
    this.settings = signal(settings);
    this.#isNew = isNew;
    this.#uplink = uplink;
    this.#saved = saved;
    new MutationObserver(() => {
      const iframe = this.element.querySelector("iframe");
      const shown = iframe && iframe.style.display !== "none";
      this.showing.value = !shown ? undefined : iframe.src.endsWith("#setup") ? "setup" : "frame";
    }).observe(this.element, { subtree: true, childList: true, attributes: true });
  }

  get standing(): Standing {
    if (this.failure.value) {
      return { tone: "bad", label: "Failed" };
    } else if (this.showing.value === "setup" || this.request.value) {
      return { tone: "warn", label: "Needs setup" };
    } else if (!this.frame.value) {
      return { tone: "busy", label: "Opening" };
    } else if (this.refusal.value) {
      return { tone: "warn", label: "Not published" };
    }
    return { tone: "good", label: this.publication.value ? "Published" : "Open" };
  }

  get visibility(): "required" | "optional" | "hidden" {
    return this.frame.value?.setup.transportVisibility?.requirement ?? "optional";
  }

  /** Opens it anew. `element` must be in the page. */
  async open(withSetup = this.#isNew): Promise<void> {
    this.#close();
    const { signal } = (this.#attempt = new AbortController());
    const { url, dialect, tools, channel } = this.settings.value;
    // Taking a container out of the page is what ends an `openFrame` that is under way.
    const container = this.element.appendChild(document.createElement("div"));
    const options = { container, ...(dialect === "mcp" && { permissions: this.#ask }) };
    try {
      if (withSetup && dialect === "mcp") {
        const { ephemeralMessage: text } = await setupFrame(url, { ...options, signal });
        this.note.value = text ? { text, wantsSetup: false } : undefined;
      }
      const frame = await openFrame(url, { ...options, dialect, tools, channel });
      signal.throwIfAborted();
      await this.#adopt(frame, signal);
    } catch (error) {
      if (!signal.aborted) {
        this.#fail(error);
      }
    }
  }

  setHidden(hidden: boolean): void {
    this.#change({ hidden });
    this.frame.value?.setVisible(!hidden);
  }

  setPublished(published: boolean): void {
    this.#change({ published });
    this.refusal.value = "";
    if (published) {
      void this.publish();
    } else {
      this.publication.value?.close();
    }
  }

  /** Publishes it, if the person wants that and it is open. */
  async publish(): Promise<void> {
    const [frame, { gateway }] = [this.frame.value, this.#uplink];
    const { published, origins } = this.settings.value;
    if (!frame || !gateway || !published || this.#publishing) {
      return;
    }
    this.#publishing = true;
    try {
      const publication = await gateway.publish(this.name, frame, { origins });
      this.refusal.value = "";
      this.publication.value = publication;
      if (!this.settings.value.published) {
        publication.close();
      }
      const reason = await publication.closed;
      this.refusal.value = frame === this.frame.value ? (reason?.message ?? "") : "";
      setTimeout(() => void this.publish(), REPUBLISH_MS);
    } catch (error) {
      this.refusal.value = messageOf(error);
    } finally {
      this.publication.value = undefined;
      this.#publishing = false;
    }
  }

  /** Closes it for good, and forgets it. */
  discard(): void {
    this.#close();
    if (!this.#isNew) {
      this.#saved.remove(this.name);
    }
  }

  readonly #ask = (permissions: Permission[]) =>
    new Promise<string[]>((resolve) => {
      const grant = (names: string[]) => {
        this.request.value = undefined;
        resolve(names);
      };
      this.request.value = { permissions, grant };
    });

  async #adopt(frame: Frame, signal: AbortSignal): Promise<void> {
    const on = (event: string, listener: (detail: unknown) => void) =>
      frame.addEventListener(event, (sent) => listener((sent as CustomEvent).detail), { signal });
    signal.addEventListener("abort", () => void frame.close());
    // Without a reason it is the session that has closed it, which has its own.
    on("close", (reason) => reason && this.#fail(reason));
    on("setuprequired", (detail) => {
      this.note.value = { text: textOf(objectOf(detail).message), wantsSetup: true };
    });
    await this.peer.open(frame);
    if (signal.aborted) {
      return;
    } else if (this.peer.state.value !== "open") {
      throw this.peer.error.value;
    }
    this.frame.value = frame;
    if (this.visibility === "optional" && this.settings.value.hidden) {
      frame.setVisible(false);
    }
    if (this.#isNew) {
      this.#isNew = false;
      this.#saved.add(this.settings.value);
    }
    void this.publish();
  }

  #change(changes: Partial<FrameSettings>): void {
    this.settings.value = { ...this.settings.value, ...changes };
    this.#saved.change(this.name, changes);
  }

  #fail(error: unknown): void {
    this.#close();
    this.failure.value = messageOf(error);
  }

  #close(): void {
    this.frame.value = this.note.value = undefined;
    this.failure.value = this.refusal.value = "";
    this.#attempt.abort();
    this.request.value?.grant([]);
    this.peer.close();
    this.element.replaceChildren();
  }
}
