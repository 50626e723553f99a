import { useToolsState } from "transom-web/react";
import { ColumnView } from "./ColumnView";
import { Column, useBoard } from "./useBoard";
import { useBoardTools } from "./useBoardTools";

const STATUS = {
  connecting: "Waiting for an assistant",
  published: "Ready for your assistant",
  refused: "Refused: see the browser's console",
  closed: "Not published",
};

export function App() {
  const board = useBoard();
  const state = useToolsState();
  useBoardTools(board);

  return (
    <main>
      <header>
        <div>
          <h1>Launch board</h1>
          <p>
            Ask your assistant: <q>Plan a beta test on my board, and start on the bugs.</q>
          </p>
        </div>
        <span role="status" className={`status ${state}`}>
          {STATUS[state]}
        </span>
      </header>
      <div className="columns">
        {Column.options.map((column) => (
          <ColumnView key={column} column={column} board={board} />
        ))}
      </div>
    </main>
  );
}
