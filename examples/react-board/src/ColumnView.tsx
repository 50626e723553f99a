import type { DragEvent } from "react";
import { type Board, type Card, Column } from "./useBoard";

const TITLES: Record<Column, string> = { todo: "To do", doing: "Doing", done: "Done" };
const CARD_TYPE = "application/x-card-id";

export function ColumnView({ column, board }: { column: Column; board: Board }) {
  const cards = board.cards.filter((card) => card.column === column);

  function add(form: FormData) {
    const title = (form.get("title") as string).trim();
    if (title) {
      board.add({ title, column });
    }
  }

  function drop(event: DragEvent) {
    const id = event.dataTransfer.getData(CARD_TYPE);
    event.preventDefault();
    if (board.cards.some((card) => card.id === id)) {
      board.move(id, column);
    }
  }

  return (
    <section
      className={column}
      aria-label={TITLES[column]}
      onDragOver={(event) => event.preventDefault()}
      onDrop={drop}
    >
      <h2>
        {TITLES[column]} <span>{cards.length}</span>
      </h2>
      <ul>
        {cards.map((card) => (
          <CardView key={card.id} card={card} board={board} />
        ))}
      </ul>
      <form action={add}>
        <input name="title" aria-label="New card" placeholder="+ Add a card" autoComplete="off" />
      </form>
    </section>
  );
}

function CardView({ card, board }: { card: Card; board: Board }) {
  const index = Column.options.indexOf(card.column);
  const moveButton = (column: Column | undefined, arrow: string) =>
    column && (
      <button aria-label={`Move to ${TITLES[column]}`} onClick={() => board.move(card.id, column)}>
        {arrow}
      </button>
    );

  return (
    <li draggable onDragStart={(event) => event.dataTransfer.setData(CARD_TYPE, card.id)}>
      <p>{card.title}</p>
      <footer>
        {card.label && <span className={`label ${card.label}`}>{card.label}</span>}
        {moveButton(Column.options[index - 1], "←")}
        {moveButton(Column.options[index + 1], "→")}
        <button aria-label="Remove" onClick={() => board.remove(card.id)}>
          ×
        </button>
      </footer>
    </li>
  );
}
