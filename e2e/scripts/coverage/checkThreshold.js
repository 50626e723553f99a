const WORST = 8;

const within = (name) => (file) =>
  name.endsWith("/") ? file.name.startsWith(name) : file.name === name;

/** Formats a percentage, rounded down so that a failing figure never reads as the threshold. */
const percent = ({ covered, total }) =>
  `${(Math.floor((1000 * covered) / (total || 1)) / 10).toFixed(1)}%`.padStart(6);

const fraction = ({ covered, total }) => `${covered}/${total}`.padStart(11);

/** Returns one row for each file that is not fully covered, the worst first. */
export function table(files, of, rows = Infinity, linesInRow = Infinity) {
  const missing = (file) => file[of].total - file[of].covered;
  const worst = files
    .filter(missing)
    .sort((a, b) => missing(b) - missing(a))
    .slice(0, rows);
  const width = Math.max(...worst.map(({ name }) => name.length));
  return worst.map(({ name, [of]: measure }) => {
    const at = measure.missed.slice(0, linesInRow).join(" ");
    const more = measure.missed.length > linesInRow ? " …" : "";
    return `    ${name.padEnd(width)} ${percent(measure)} ${fraction(measure)}  missed at ${at}${more}`;
  });
}

/** Checks the files of a language against one threshold. */
export function checkThreshold({ language, of, least, only }, all) {
  // A file that has moved must not drop out of its group unnoticed.
  const unknown = only?.filter((name) => !all.some(within(name))) ?? [];
  const files = only ? all.filter((file) => only.some((name) => within(name)(file))) : all;
  const sum = (key) => files.reduce((count, file) => count + file[of][key], 0);
  const measure = { covered: sum("covered"), total: sum("total") };
  const enough = measure.total > 0 && 100 * measure.covered >= least * measure.total;
  const passed = enough && unknown.length === 0;
  const title = `${language} ${of}${only ? ", origins and access" : ""}`.padEnd(37);
  const text = [
    `${passed ? "✔" : "✖"} ${title} ${percent(measure)} ${fraction(measure)}  needs ${least}%`,
    ...unknown.map((name) => `    There is no ${name}. Update e2e/scripts/coverage/thresholds.js.`),
    ...(enough ? [] : table(files, of, WORST, WORST)),
  ].join("\n");
  return { passed, text };
}
