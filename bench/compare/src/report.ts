/** Three digits say all that a run can. */
export const figure = (value: number, unit = ""): string =>
  `${value.toLocaleString("en", { maximumSignificantDigits: 3 })}${unit}`;

/** Prints a Markdown table's head, and returns what prints its rows as they come. */
export function table(...head: string[]): (...cells: string[]) => void {
  const row = (...cells: string[]) => console.log(`| ${cells.join(" | ")} |`);
  console.log();
  row(...head);
  row(...head.map(() => "---"));
  return row;
}
