// Shows whatever the address asks for. Each choice only changes the address, so each has one of its own.

const form = document.getElementById("choices");
const view = document.getElementById("view");
let choice = {};

function show() {
  const asked = new URLSearchParams(location.hash.slice(1));
  if (!asked.size && !BEYOND && CREEKS.length) asked.set("creek", CREEKS[0].tributary);
  const lost = [];
  const offered = new Set();
  choice = {};

  /** Fills a menu from `options` of [value, words, group], and returns the value that the address asks for. */
  function choose(name, options, first) {
    const values = options.map(([value]) => value);
    const value = [asked.get(name), first, values[0]].find((one) => values.includes(one));
    if (asked.has(name) && asked.get(name) !== value) lost.push(`There is no ${name === "with" ? "season" : name} "${asked.get(name)}" here, so another is shown.`);
    const groups = new Map();
    const menu = form.elements[name];
    menu.replaceChildren();
    for (const [one, words, group] of options) {
      if (group && !groups.has(group)) groups.set(group, menu.appendChild(element("optgroup", { label: group })));
      (groups.get(group) ?? menu).append(element("option", { value: one }, words));
    }
    menu.value = value;
    if (options.length > 1 || !["estimate", "with"].includes(name)) offered.add(menu);
    if (value !== values[0] || ["trap", "season", "creek"].includes(name)) choice[name] = value;
    return value;
  }

  const log = choose("scale", [["log", "Log"], ["linear", "Linear"]]) === "log";
  const ofCreek = asked.has("creek") && CREEKS.length > 0;
  if (asked.has("creek") && !ofCreek) lost.push("These results have no forecast. srjpe run makes one.");
  const remember = (week) => history.replaceState(null, "", address({ ...choice, week }));
  const shown = ofCreek ? creekView(choose, log) : trapView(choose, log, asked.get("week"), remember);
  for (const menu of form.elements) menu.parentElement.hidden = !offered.has(menu);
  document.getElementById("lost").textContent = lost.join(" ");
  document.title = `${DATA.simulated ? "SIMULATED: " : ""}${shown.title}`;
  showTabs(shown, ofCreek);
  view.querySelectorAll(".js-plotly-plot").forEach((canvas) => Plotly.purge(canvas));
  view.replaceChildren(element("h2", {}, shown.title), ...shown.parts.filter(Boolean));
  draw();
}

/** Each view links to the other view of the same creek. */
function showTabs(shown, ofCreek) {
  const [trap, creek] = ["to-trap", "to-creek"].map((id) => document.getElementById(id));
  trap.href = address(ofCreek ? { trap: shown.trap ?? (TRAPS.find((row) => row.headline) ?? TRAPS[0])?.site } : choice);
  creek.href = address({ creek: (CREEKS.find((row) => row.tributary === shown.creek) ?? CREEKS[0])?.tributary });
  creek.hidden = !CREEKS.length;
  (ofCreek ? creek : trap).setAttribute("aria-current", "page");
  (ofCreek ? trap : creek).removeAttribute("aria-current");
}

let width = 0;
function draw() {
  width = view.clientWidth;
  view.querySelectorAll("section").forEach((section) => section.draw?.());
}

// A new trap keeps only the choices that it has too.
form.addEventListener("change", ({ target }) => {
  const next = { ...choice, [target.name]: target.value };
  if (["trap", "season"].includes(target.name)) delete next.estimate;
  for (const name of target.name === "trap" ? ["season", "with"] : []) {
    if (!rowsOf("seasons", { site: target.value, run_year: Number(next[name]) }).length) delete next[name];
  }
  const week = new URLSearchParams(location.hash.slice(1)).get("week");
  location.hash = address(week && target.name !== "season" ? { ...next, week } : next);
});
addEventListener("hashchange", show);
new ResizeObserver(() => view.clientWidth !== width && draw()).observe(view);
show();
