import { signal } from "@preact/signals";
import { isRecord } from "../../core/isRecord";
import { normalize } from "../../core/origins";
import { messageOf } from "../../core/TransomError";
import { exactJson, pretty } from "../form/exactJson";
import { webUrl } from "../parts/Address";
import type { FrameSettings } from "./SavedFrames";

/** The gateway's rule for a published name. */
const NAME = /^(?!.*__)[\p{L}\p{N}][\p{L}\p{M}\p{N} ._-]{0,63}$/u;

export const BLANK = { url: "", name: "", dialect: "mcp", tools: "", channel: "", origins: "" };

export type FrameDraft = typeof BLANK;

/** What the form that adds a frame holds. It is kept while the person looks at other views. */
export const frameDraft = signal(BLANK);

export function draftOf({ url, name, dialect, tools, channel = "", origins = [] }: FrameSettings) {
  return {
    url,
    name,
    dialect,
    channel,
    tools: tools ? pretty(tools) : "",
    origins: origins.join(" "),
  };
}

/** The name that a frame gets if it is given none: that of its file, or else of its host. */
export function usualName(url: string): string {
  const { pathname = "", hostname = "" } = webUrl(url.trim()) ?? {};
  const file = pathname
    .replace(/(\/index)?\.html?$/, "")
    .split("/")
    .filter(Boolean)
    .at(-1);
  return [file, hostname].find((name) => name && NAME.test(name)) ?? "";
}

/** Returns the settings, which hold only if there are no problems. */
export function check(draft: FrameDraft, isTaken: (name: string) => boolean) {
  const problems: Partial<FrameDraft> = {};
  const url = webUrl(draft.url.trim());
  const name = draft.name.trim() || usualName(draft.url);
  const settings = { name, url: url?.href, dialect: draft.dialect } as FrameSettings;
  const attempt = (key: keyof FrameDraft, step: () => void) => {
    try {
      step();
    } catch (error) {
      problems[key] = messageOf(error);
    }
  };
  if (!url) {
    problems.url = "Write the whole URL, with http:// or https://.";
  } else if (url.username || url.password) {
    problems.url = "A browser opens no frame whose URL has a user or a password.";
  }
  if (isTaken(name)) {
    problems.name = `There is a server or a frame named ${name} already.`;
  } else if (!NAME.test(name) && (name || url)) {
    problems.name = "Use up to 64 letters, digits, spaces, dots, dashes and single underscores.";
  }
  if (draft.origins.trim()) {
    const written = draft.origins.split(/[\s,]+/).filter(Boolean);
    attempt("origins", () => (settings.origins = written.map(normalize)));
  }
  if (draft.dialect === "mcp-b" && draft.channel) {
    settings.channel = draft.channel;
  } else if (draft.dialect === "parley") {
    attempt("tools", () => (settings.tools = parleyTools(draft.tools)));
  }
  return { settings, problems };
}

function parleyTools(text: string): FrameSettings["tools"] {
  const tools = exactJson(text.trim() || "{}");
  const all = isRecord(tools) ? Object.values(tools) : [];
  if (all.length === 0 || !all.every(isRecord)) {
    throw new Error('Name at least one message type, as {"add": {}}.');
  }
  return tools as FrameSettings["tools"];
}
