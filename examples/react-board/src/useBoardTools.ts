import { useTool } from "transom-web/react";
import { z } from "zod";
import { type Board, Column, Label } from "./useBoard";

const id = z.string().describe("A card's id, from list_cards");

/** Lets an assistant do what the buttons do. */
export function useBoardTools(board: Board) {
  useTool({
    name: "list_cards",
    description: "Lists the cards on the board, with their ids and columns.",
    annotations: { readOnlyHint: true },
    execute: () => ({ cards: board.cards }),
  });

  useTool({
    name: "add_card",
    description: "Adds a card to the board.",
    inputSchema: z.object({
      title: z.string().trim().min(1).max(200),
      column: Column.default("todo"),
      label: Label.optional(),
    }),
    execute: (card) => board.add(card),
  });

  useTool({
    name: "move_card",
    description: "Moves a card to another column.",
    inputSchema: z.object({ id, column: Column }),
    execute: ({ id, column }) => board.move(id, column),
  });

  useTool({
    name: "remove_card",
    description: "Removes a card from the board.",
    inputSchema: z.object({ id }),
    annotations: { destructiveHint: true },
    execute: ({ id }) => `Removed "${board.remove(id).title}".`,
  });
}
