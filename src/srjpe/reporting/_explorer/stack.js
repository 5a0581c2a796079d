// Charts stacked on one axis, with a cursor that reads off every chart at once.
//
// A stack has `rows`, an `axis`, `x(row)` and `label(row)`. Each of its `panels` has a `title`, a `kind` of
// number, `series` to draw, and `read(row)`, which gives the words beside the chart and in the table.
// Only numbers go to Plotly, which would take users' text for markup.

const MARGIN = { l: 50, r: 8, t: 4, b: 20 };
const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

function dateAxis(first, last) {
  const [from, to] = [dayNumber(first), dayNumber(last) + 1];
  const starts = [];
  for (let day = from; day <= to; day++) if (new Date(day * DAY).getUTCDate() === 1) starts.push(day);
  const text = (day, crowded) => (crowded ? MONTH : SHORT)(new Date(day * DAY));
  return { range: [from, to], ticks: starts, text };
}

function yearAxis(years) {
  const [from, to] = [Math.min(...years), Math.max(...years)];
  const ticks = Array.from({ length: to - from + 1 }, (_, n) => from + n).filter((year) => to - from < 8 || year % 5 === 0);
  return { range: [from - 0.6, to + 0.6], ticks, text: String };
}

// Each of these gives a series: the `values` that its chart must span, and its Plotly `traces`.

const columnOf = (rows, name) => rows.map((row) => (typeof name === "function" ? name(row) : row[name]) ?? null);

/** Dots, with intervals if `low` and `high` are given. A `hollow` one is not to be taken at face value. */
function dots(rows, y, { low, high, hollow = () => false, colour = COLOUR.main, symbol = "circle", joined = false, shift = 0, width = 1.3 } = {}) {
  const [ys, lows, highs] = [y, low, high].map((name) => columnOf(rows, name));
  const traces = (x, up) => {
    const xs = rows.map((row) => x(row) + shift);
    const spans = { x: xs.flatMap((at) => [at, at, null]), y: lows.flatMap((value, n) => [up(value), up(highs[n]), null]) };
    const fill = rows.map((row) => (hollow(row) ? "#fff" : colour));
    const marker = { symbol, size: symbol === "circle" ? 6 : 8, color: fill, line: { color: colour, width: 1.3 } };
    return [
      { ...spans, mode: "lines", line: { color: colour, width } },
      { x: xs, y: ys.map(up), mode: joined ? "lines+markers" : "markers", marker, line: { color: colour, width: 1.3 }, name: "values" },
    ];
  };
  return { values: [...ys, ...lows, ...highs], traces };
}

/** A line, on a band if `low` and `high` are given. Both break where a value is missing. */
function line(rows, y, { low, high, colour = COLOUR.main, dash = "solid", width = 1.5 } = {}) {
  const [ys, lows, highs] = [y, low, high].map((name) => columnOf(rows, name));
  const traces = (x, up) => {
    const xs = rows.map(x);
    const runs = [[]];
    lows.forEach((value, n) => (known(value) ? runs.at(-1).push(n) : runs.push([])));
    const bands = runs.filter((run) => run.length).map((run) => ({
      x: [...run, ...[...run].reverse()].map((n) => xs[n]),
      y: [...run.map((n) => lows[n]), ...run.map((n) => highs[n]).reverse()].map(up),
      mode: "lines", fill: "toself", fillcolor: `${colour}2B`, line: { color: `${colour}2B`, width: run.length > 1 ? 0 : 6 },
    }));
    const alone = ys.map((_, n) => (known(ys[n - 1]) || known(ys[n + 1]) ? 0 : 4));
    return [...bands, { x: xs, y: ys.map(up), mode: "lines+markers", marker: { size: alone, opacity: 1, line: { width: 0 } }, line: { color: colour, dash, width } }];
  };
  return { values: [...ys, ...lows, ...highs], traces };
}

/** How values are placed up a chart. The log scale is of one more than the value, so that it can show zero. */
function scaleOf(values, kind, log) {
  const [least, most] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const top = kind === "share" ? 1 : most || 1;
  const logged = log && kind === "count" && top > 10;
  const up = (value) => (!known(value) ? null : logged ? Math.log10(1 + value) : value);
  const bottom = logged ? Math.min(least, top / 10) : kind === "length" ? Math.min(least, top - 10) : 0;
  const room = 0.07 * (up(top) - up(bottom));
  const axis = { range: [up(bottom) - room, up(top) + room], nticks: 5, tickformat: kind === "rate" || kind === "share" ? "~%" : top >= 1e4 ? "~s" : ",~g" };
  if (!logged) return { up, axis };
  const decades = up(top) - up(bottom);
  const powers = Array.from({ length: 13 }, (_, power) => power).filter((power) => decades < 5.5 || power % 2 === 0);
  const ticks = [0, ...powers.flatMap((power) => (decades < 1.8 ? [1, 3] : [1]).map((lead) => lead * 10 ** power))].filter((tick) => tick !== 1 || decades < 1.8);
  return { up, axis: { ...axis, tickvals: ticks.map(up), ticktext: ticks.map(COMPACT.format) } };
}

function drawPanel(canvas, panel, { axis, x, shadeFrom, log }) {
  const values = panel.series.flatMap((series) => series.values).filter(known);
  const scale = scaleOf(values, panel.kind, log);
  const grid = { gridcolor: "#e6e6e6", zeroline: false, fixedrange: true };
  const crowded = canvas.clientWidth < 60 * axis.ticks.length + MARGIN.l;
  const shade = { type: "rect", x0: shadeFrom, x1: axis.range[1], yref: "paper", y0: 0, y1: 1, fillcolor: "#F0E44230", line: { width: 0 }, layer: "below" };
  const edge = { ...shade, type: "line", x1: shadeFrom, line: { color: "#1b1b1b", width: 1, dash: "dash" } };
  const layout = {
    width: canvas.clientWidth, height: canvas.clientHeight, margin: MARGIN, showlegend: false, font: { size: 11, color: "#333", family: getComputedStyle(canvas).fontFamily },
    xaxis: { ...grid, range: axis.range, tickangle: 0, tickvals: axis.ticks, ticktext: axis.ticks.map((tick) => axis.text(tick, crowded)) },
    yaxis: { ...grid, ...scale.axis, visible: values.length > 0 },
    shapes: shadeFrom < axis.range[1] ? [shade, edge] : [],
  };
  Plotly.react(canvas, panel.series.flatMap((series) => series.traces(x, scale.up)), layout, { staticPlot: true });
}

/** The slider and buttons that move a stack's cursor. `move(place, settled)` is told of each step. */
function stepper(stack, move) {
  const slider = element("input", { type: "range", min: 0, max: stack.rows.length - 1, "aria-label": sentence(stack.step) });
  slider.addEventListener("input", () => move(slider.valueAsNumber, false));
  slider.addEventListener("change", () => move(slider.valueAsNumber, true));
  const buttons = [["Previous", "\u2039", -1], ["Next", "\u203a", 1]].map(([words, sign, by]) => {
    const button = element("button", { type: "button", "aria-label": `${words} ${stack.step}` }, sign);
    button.addEventListener("click", () => move(Math.min(Math.max(slider.valueAsNumber + by, 0), stack.rows.length - 1), true));
    return button;
  });
  for (const control of [slider, ...buttons]) control.hidden = stack.rows.length < 2;
  const output = element("output");
  const show = (place) => {
    slider.value = place;
    slider.setAttribute("aria-valuetext", (output.textContent = stack.label(stack.rows[place])));
  };
  return { bar: element("div", { class: "stepper" }, output, buttons[0], slider, buttons[1]), show, place: () => slider.valueAsNumber };
}

/** Gives each box the height of its longest reading, so that the charts stay still under a moving cursor. */
function keepRoom(boxes, steps, move, place) {
  for (const box of boxes) box.style.minHeight = "";
  const heights = Array.from({ length: steps }, (_, step) => {
    move(step, false);
    return boxes.map((box) => box.offsetHeight);
  });
  boxes.forEach((box, n) => (box.style.minHeight = `${Math.max(...heights.map((all) => all[n]))}px`));
  move(place, false);
}

/** A stack, as a section of the page. Its charts are drawn by `section.draw()`, once it has a width. */
function stacked(stack) {
  const { rows, axis, x, panels } = stack;
  const along = (row) => (x(row) - axis.range[0]) / (axis.range[1] - axis.range[0]);
  const parts = panels.map((panel) => {
    const [words, cursor] = [element("span"), element("span", { class: "cursor" })];
    const canvas = element("div", { role: "img", "aria-label": `Chart: ${panel.title}. The table below has its values.` });
    const chart = element("div", { class: "chart" }, canvas, cursor);
    const box = element("div", { class: "panel", "data-panel": panel.id }, element("div", { class: "reading" }, element("h4", {}, panel.title), words), chart);
    return { panel, words, cursor, canvas, chart, box };
  });
  const first = Math.max(rows.indexOf(stack.chosen), 0);
  const move = (place, settled) => {
    steps.show(place);
    for (const { panel, words, cursor } of parts) {
      words.replaceChildren(...reading([...panel.read(rows[place]), ...(panel.beside?.(rows[place]) ?? [])]));
      cursor.style.left = `calc(${MARGIN.l}px + (100% - ${MARGIN.l + MARGIN.r}px) * ${along(rows[place])})`;
    }
    if (settled) stack.remember?.(rows[place]);
  };
  const steps = stepper(stack, move);
  for (const { chart } of parts) {
    const nearest = (event) => {
      const box = chart.getBoundingClientRect();
      const gaps = rows.map((row) => Math.abs(along(row) - (event.clientX - box.left - MARGIN.l) / (box.width - MARGIN.l - MARGIN.r)));
      return gaps.indexOf(Math.min(...gaps));
    };
    chart.addEventListener("pointermove", (event) => event.pointerType === "mouse" && move(nearest(event), false));
    chart.addEventListener("click", (event) => move(nearest(event), true));
  }
  move(first, false);
  const cells = rows.map((row) => [stack.label(row), ...panels.map((panel) => reading(panel.read(row)))]);
  const key = stack.key.filter(Boolean).map(([sign, colour, words]) => element("span", {}, element("i", { style: `color:${colour}`, "aria-hidden": true }, sign), ` ${words}`));
  const section = element(
    "section", { id: stack.id },
    stack.title && element("h3", {}, stack.title),
    stack.about && element("p", { class: "quiet" }, stack.about),
    element("div", { class: "key" }, key),
    element("div", {}, steps.bar, parts.map((part) => part.box)),
    element("details", {}, element("summary", {}, `Every ${stack.step} as a table`), table(`Every ${stack.step}`, [sentence(stack.step), ...panels.map((panel) => panel.title)], cells)),
    saver(`Save every ${stack.step} as CSV`, stack.file, stack.columns, rows),
  );
  section.draw = () => {
    keepRoom(parts.map(({ words }) => words.parentElement), rows.length, move, steps.place());
    parts.forEach(({ canvas, panel }) => drawPanel(canvas, panel, stack));
  };
  return section;
}
