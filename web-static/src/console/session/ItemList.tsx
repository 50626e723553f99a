import { useSignal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { type JsonObject, asObject, asString } from "../untypedJson";
import { Heading } from "../parts/Heading";
import { Empty, Notice } from "../parts/Notice";
import { href, route } from "../route";
import type { PagedList } from "./PagedList";

const MIN_ITEMS_FOR_FILTER = 8;
const MAX_VISIBLE_ITEMS = 500;

interface Props {
  /** The plural name of the items, such as "tools". */
  noun: string;
  lists: PagedList[];
  renderItem: (item: JsonObject, selected: boolean) => ComponentChildren;
}

const keyOf = (item: JsonObject) => asString(item.uri ?? item.uriTemplate ?? item.name);
const nameOf = (item: JsonObject) => asString(item.name) || keyOf(item);
const titleOf = (item: JsonObject) => asString(item.title ?? asObject(item.annotations).title);

/**
 * Shows a list of tools, resources or prompts beside the selected one. A narrow screen shows only
 * one of the two.
 */
export function ItemList({ noun, lists, renderItem }: Props) {
  const filter = useSignal("");
  const items = lists.flatMap((list) => list.items.value ?? []);
  const errorMessage = lists.map((list) => list.errorMessage.value).find(Boolean);
  const selectedKey = route.value.item;
  const item =
    selectedKey === undefined ? items[0] : items.find((entry) => keyOf(entry) === selectedKey);
  const query = filter.value.trim().toLowerCase();
  const matching = items.filter((entry) =>
    [keyOf(entry), nameOf(entry), titleOf(entry), asString(entry.description)].some((text) =>
      text.toLowerCase().includes(query),
    ),
  );
  if (lists.some((list) => !list.items.value)) {
    return <p class="waiting">Reading the {noun}…</p>;
  }
  return (
    <>
      {errorMessage && (
        <Notice tone="bad" title={`The ${noun} could not be listed`}>
          <p>{errorMessage}</p>
          <button onClick={() => lists.forEach((entry) => void entry.refresh())}>List again</button>
        </Notice>
      )}
      {items.length === 0 ? (
        !errorMessage && (
          <Empty title={`No ${noun}`}>
            <p>If the server adds some, they show here at once.</p>
          </Empty>
        )
      ) : (
        <div
          class={`item-list ${items.length === 1 && item ? "single" : selectedKey ? "selected" : ""}`}
        >
          <nav class="items" aria-label={noun}>
            {(items.length >= MIN_ITEMS_FOR_FILTER || query) && (
              <input
                type="search"
                aria-label={`Filter the ${noun}`}
                placeholder="Filter"
                value={filter.value}
                onInput={({ currentTarget }) => (filter.value = currentTarget.value)}
              />
            )}
            <ul>
              {matching.slice(0, MAX_VISIBLE_ITEMS).map((entry) => (
                <li>
                  <a
                    href={href({ ...route.value, item: keyOf(entry) })}
                    aria-current={entry === item}
                  >
                    <span class="name">{nameOf(entry)}</span>
                    <span class="hint">{asString(entry.description) || titleOf(entry)}</span>
                  </a>
                </li>
              ))}
            </ul>
            <p class="hint">
              {matching.length === 0 && "Nothing matches."}
              {matching.length > MAX_VISIBLE_ITEMS &&
                `Filter to find the other ${matching.length - MAX_VISIBLE_ITEMS}.`}
            </p>
          </nav>
          <article class="card detail" key={item && keyOf(item)}>
            <a class="back" href={href({ ...route.value, item: undefined })}>
              ← All {noun}
            </a>
            {item ? (
              <>
                <div class="title">
                  <Heading level={2} text={nameOf(item)} autoFocus={selectedKey !== undefined} />
                  <span class="hint">{titleOf(item)}</span>
                </div>
                <p class="prose">{asString(item.description)}</p>
                {renderItem(item, selectedKey !== undefined)}
              </>
            ) : (
              <p class="hint">The server does not list “{selectedKey}” now. Choose another.</p>
            )}
          </article>
        </div>
      )}
    </>
  );
}
