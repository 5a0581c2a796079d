// The page's data, and how it writes numbers, dates and elements. Text never goes in as HTML.

const DATA = JSON.parse(document.getElementById("data").textContent);
const COLOUR = DATA.colours;
const DAY = 86400000;

/** The rows of one of the page's tables that have the `wanted` values, as objects. */
function rowsOf(name, wanted = {}) {
  const { columns, data } = DATA[name];
  const tests = Object.entries(wanted).map(([column, value]) => [columns.indexOf(column), value]);
  return data
    .filter((row) => tests.every(([place, value]) => row[place] === value))
    .map((row) => Object.fromEntries(columns.map((column, place) => [column, row[place]])));
}

function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.flat().filter(Boolean));
  return made;
}

const known = (value) => value !== null && value !== undefined;
const sentence = (words) => words.charAt(0).toUpperCase() + words.slice(1);
const stop = (words) => sentence(words).replace(/\.?$/, ".");

// These round as the report does, so that the two pages never show one number in two ways.
const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0, roundingMode: "halfEven" });
const figures = (digits) => new Intl.NumberFormat("en-US", { maximumSignificantDigits: digits, roundingMode: "halfEven", useGrouping: false });
const [TWO, THREE] = [figures(2), figures(3)];
const whole = (value) => WHOLE.format(value);
const fish = (value) => (value > 0 && value <= 0.5 ? "<1" : whole(Number(THREE.format(value))));
const percent = (share) => (share >= 0.995 && share < 1 ? ">99%" : `${TWO.format(100 * share)}%`);
const wholePercent = (share) => (share <= 0.005 ? "<1%" : share >= 0.995 ? ">99%" : `${whole(100 * share)}%`);

/** Days since 1970. Dates are read and written as UTC, so that the reader's time zone cannot move them. */
const dayNumber = (iso) => Date.parse(iso) / DAY;
const dateIn = (parts) => new Intl.DateTimeFormat("en-US", { timeZone: "UTC", ...parts }).format;
const [MONTH, SHORT, LONG] = [{}, { day: "numeric" }, { day: "numeric", year: "numeric" }].map((parts) => dateIn({ month: "short", ...parts }));
const dayName = (iso) => SHORT(new Date(iso));
const dateName = (iso) => LONG(new Date(iso));

/** A median and its interval, from the columns that begin with `prefix`; or `otherwise`. */
function estimate(row, prefix, level, format, otherwise = "No estimate") {
  if (!known(row[`${prefix}median`])) return [otherwise];
  const [low, high] = level === 95 ? ["q025", "q975"] : ["q10", "q90"];
  return [format(row[`${prefix}median`]), `${level}%: ${format(row[prefix + low])} to ${format(row[prefix + high])}`];
}

/** How much of the fish so far lies in time when the trap was out, and any other doubt about them. */
const doubtsSoFar = (row) =>
  [row.so_far_share_imputed >= 0.01 && `${wholePercent(row.so_far_share_imputed)} are filled in, for times when the trap was out.`, row.so_far_note && stop(row.so_far_note)].filter(Boolean).join(" ");

const FAILED = "This rests on a fit that FAILED its diagnostics.";

/** A cell of a CSV file. Text that a spreadsheet would run as a formula gets an apostrophe, as in the export. */
function cell(value) {
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value !== "string") return value ?? "";
  const text = DATA.formula_starts.includes(value[0]) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** A button that saves rows as a CSV file. */
function saver(label, name, columns, rows) {
  const button = element("button", { type: "button", class: "save" }, label);
  button.addEventListener("click", () => {
    const lines = [[...columns, "simulated"], ...rows.map((row) => [...columns.map((column) => row[column]), DATA.simulated])];
    const text = lines.map((line) => `${line.map(cell).join(",")}\n`).join("");
    const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    element("a", { href, download: `${name.replace(/[^\p{L}\p{N}]+/gu, "_")}.csv` }).click();
  });
  return button;
}

/** A value, with what qualifies it in smaller type below. */
const reading = ([value, ...rest]) => [element("b", {}, value), ...rest.filter(Boolean).map((words) => element("small", {}, words))];

/** A table whose cells are lists of elements. It scrolls sideways, by keyboard too. */
function table(label, heads, rows) {
  const head = element("tr", {}, heads.map((words) => element("th", { scope: "col" }, words)));
  const body = rows.map(([name, ...cells]) => element("tr", {}, element("th", { scope: "row" }, name), cells.map((one) => element("td", {}, one))));
  return element("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": label }, element("table", {}, element("thead", {}, head), element("tbody", {}, body)));
}

const address = (choice) => `#${new URLSearchParams(choice)}`;
const link = (words, choice) => element("a", { href: address(choice) }, words);
