import type { ComponentChildren } from "preact";
import type { JsonObject } from "../untypedJson";
import { href, route } from "../route";
import type { ServerSession } from "./ServerSession";
import { PromptView } from "./PromptView";
import { QuestionView } from "./QuestionView";
import { ResourceView, TemplateView } from "./ResourceView";
import { ItemList } from "./ItemList";
import { ToolView } from "./ToolView";

interface Props {
  name: string;
  peer: ServerSession;
  /** The last tab, which needs no session. */
  connect: ComponentChildren;
  /** Stands for the other tabs while there is no session. */
  children: ComponentChildren;
}

/** All that a server or a frame offers, and what it asks. */
export function PeerView({ name, peer, connect, children }: Props) {
  const open = peer.state.value === "open";
  const [question] = peer.questions.open.value;
  const shelves = [
    {
      title: "Tools",
      listings: [peer.tools],
      show: (tool: JsonObject) => <ToolView peer={peer} tool={tool} />,
    },
    {
      title: "Resources",
      listings: [peer.resources, peer.templates],
      show: (item: JsonObject, chosen: boolean) =>
        "uri" in item ? (
          <ResourceView peer={peer} resource={item} chosen={chosen} />
        ) : (
          <TemplateView peer={peer} template={item} />
        ),
    },
    {
      title: "Prompts",
      listings: [peer.prompts],
      show: (prompt: JsonObject) => <PromptView peer={peer} prompt={prompt} />,
    },
  ].map((shelf) => ({ ...shelf, noun: shelf.title.toLowerCase() }));
  const { view, tab = "tools" } = route.value;
  const shelf = shelves.find(({ noun }) => noun === tab);
  const link = (to: string, title: string, size?: number) => (
    <a href={href({ view, name, tab: to })} aria-current={to === tab && "page"}>
      {title} {open && size !== undefined && <span class="count">{size}</span>}
    </a>
  );
  return (
    <>
      {question && <QuestionView key={question} asker={name} question={question} />}
      <nav class="tabs" aria-label={`What ${name} offers`}>
        {shelves.map(({ noun, title, listings }) =>
          link(noun, title, listings.flatMap(({ items }) => items.value ?? []).length),
        )}
        {link("connect", "Connect")}
      </nav>
      {!shelf ? connect : open ? <ItemList key={tab} {...shelf} /> : children}
    </>
  );
}
