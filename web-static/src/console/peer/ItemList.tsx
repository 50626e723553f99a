import { useSignal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { type JsonObject, objectOf, textOf } from "../untypedJson";
import { Heading } from "../parts/Heading";
import { Empty, Notice } from "../parts/Notice";
import { href, route } from "../route";
import type { Listing } from "./Listing";

const FILTER_FROM = 8;
const MOST_SHOWN = 500;

interface Props {
  /** Such as "tools". */
  noun: string;
  listings: Listing[];
  show: (item: JsonObject, chosen: boolean) => ComponentChildren;
}

const keyOf = (item: JsonObject) => textOf(item.uri ?? item.uriTemplate ?? item.name);
const nameOf = (item: JsonObject) => textOf(item.name) || keyOf(item);
const titleOf = (item: JsonObject) => textOf(item.title ?? objectOf(item.annotations).title);

/** A list of tools, resources or prompts beside the chosen one. With little room, it is one or the other. */
export function ItemList({ noun, listings, show }: Props) {
  const filter = useSignal("");
  const items = listings.flatMap((listing) => listing.items.value ?? []);
  const problem = listings.map((listing) => listing.problem.value).find(Boolean);
  const wanted = route.value.item;
  const item = wanted === undefined ? items[0] : items.find((one) => keyOf(one) === wanted);
  const words = filter.value.trim().toLowerCase();
  const found = items.filter((one) =>
    [keyOf(one), nameOf(one), titleOf(one), textOf(one.description)].some((text) =>
      text.toLowerCase().includes(words),
    ),
  );
  if (listings.some((listing) => !listing.items.value)) {
    return <p class="waiting">Reading the {noun}…</p>;
  }
  return (
    <>
      {problem && (
        <Notice tone="bad" title={`The ${noun} could not be listed`}>
          <p>{problem}</p>
          <button onClick={() => listings.forEach((one) => void one.refresh())}>List again</button>
        </Notice>
      )}
      {items.length === 0 ? (
        !problem && (
          <Empty title={`No ${noun}`}>
            <p>If the server adds some, they show here at once.</p>
          </Empty>
        )
      ) : (
        <div class={`shelf ${items.length === 1 && item ? "single" : wanted ? "chosen" : ""}`}>
          <nav class="items" aria-label={noun}>
            {(items.length >= FILTER_FROM || words) && (
              <input
                type="search"
                aria-label={`Filter the ${noun}`}
                placeholder="Filter"
                value={filter.value}
                onInput={({ currentTarget }) => (filter.value = currentTarget.value)}
              />
            )}
            <ul>
              {found.slice(0, MOST_SHOWN).map((one) => (
                <li>
                  <a href={href({ ...route.value, item: keyOf(one) })} aria-current={one === item}>
                    <span class="name">{nameOf(one)}</span>
                    <span class="hint">{textOf(one.description) || titleOf(one)}</span>
                  </a>
                </li>
              ))}
            </ul>
            <p class="hint">
              {found.length === 0 && "Nothing matches."}
              {found.length > MOST_SHOWN &&
                `Filter to find the other ${found.length - MOST_SHOWN}.`}
            </p>
          </nav>
          <article class="card detail" key={item && keyOf(item)}>
            <a class="back" href={href({ ...route.value, item: undefined })}>
              ← All {noun}
            </a>
            {item ? (
              <>
                <div class="title">
                  <Heading level={2} text={nameOf(item)} leads={wanted !== undefined} />
                  <span class="hint">{titleOf(item)}</span>
                </div>
                <p class="prose">{textOf(item.description)}</p>
                {show(item, wanted !== undefined)}
              </>
            ) : (
              <p class="hint">The server does not list “{wanted}” now. Choose another.</p>
            )}
          </article>
        </div>
      )}
    </>
  );
}
