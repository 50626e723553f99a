import { useEffect, useState } from "react";
import { z } from "zod";

export const Column = z.enum(["todo", "doing", "done"]);
export type Column = z.infer<typeof Column>;

export const Label = z.enum(["bug", "feature", "design", "docs"]);

const Card = z.object({
  id: z.string(),
  title: z.string(),
  column: Column,
  label: Label.optional(),
});
export type Card = z.infer<typeof Card>;

export type Board = ReturnType<typeof useBoard>;

const STORAGE_KEY = "react-board:v1";

const FIRST_CARDS: Card[] = [
  { id: "a1", title: "Write the release notes", column: "todo", label: "docs" },
  { id: "b2", title: "Export a board as CSV", column: "todo", label: "feature" },
  { id: "c3", title: "The date picker forgets its time zone", column: "todo", label: "bug" },
  { id: "d4", title: "Draw the empty states", column: "doing", label: "design" },
  { id: "e5", title: "Sign in with a passkey", column: "doing", label: "feature" },
  { id: "f6", title: "Choose a name", column: "done" },
];

function loadCards(): Card[] {
  try {
    return z.array(Card).parse(JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? ""));
  } catch {
    return FIRST_CARDS;
  }
}

/** The cards, and the ways to change them. Each tab has its own, and keeps them in a reload. */
export function useBoard() {
  const [cards, setCards] = useState(loadCards);
  useEffect(() => sessionStorage.setItem(STORAGE_KEY, JSON.stringify(cards)), [cards]);

  function find(id: string): Card {
    const card = cards.find((candidate) => candidate.id === id);
    if (!card) {
      throw new Error(`There is no card with the id "${id}".`);
    }
    return card;
  }

  /** Puts a card at the end of its column. */
  function put(card: Card): Card {
    setCards((all) => [...all.filter(({ id }) => id !== card.id), card]);
    return card;
  }

  return {
    cards,
    add: (card: Omit<Card, "id">) => put({ id: crypto.randomUUID().slice(0, 8), ...card }),
    move: (id: string, column: Column) => put({ ...find(id), column }),
    remove(id: string) {
      const card = find(id);
      setCards((all) => all.filter((other) => other.id !== id));
      return card;
    },
  };
}
