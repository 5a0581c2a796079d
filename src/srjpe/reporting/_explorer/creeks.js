// One creek: its forecast by date, those that were issued, when its fish pass, and each brood's life.

const CREEKS = rowsOf("creeks");
const PLACES = { trap: "At the trap", ...(BEYOND && { [BEYOND.place]: BEYOND.words }) };
const FINAL = Object.keys(PLACES).at(-1);
const with80 = (...prefixes) => prefixes.flatMap((prefix) => ["median", "q10", "q90"].map((name) => prefix + name));
const PLACE_COLUMNS = [...with80(...Object.keys(PLACES).map((place) => `${place}_`)), ...Object.keys(PLACES).map((place) => `${place}_passed`)];
const FORECAST_COLUMNS = ["tributary", "scenario", "as_of", ...PLACE_COLUMNS, `${FINAL}_note`];
const forecastAt = (row, place) => [...estimate(row, `${place}_`, 80, fish, "No forecast"), row[`${place}_passed`] === false && "FAILED FIT"];
const forecastDots = (rows, place, options) => dots(rows, `${place}_median`, { low: `${place}_q10`, high: `${place}_q90`, ...options });
const ISSUED_STYLE = { colour: COLOUR.mark, symbol: "diamond" };

function byDate(creek, rows, issued, log) {
  const days = [...rows, ...issued].map((row) => row.as_of).sort();
  const padded = (iso, by) => new Date((dayNumber(iso) + by) * DAY).toISOString().slice(0, 10);
  const soFar = {
    id: "so_far", title: `${sentence(RUN?.name ?? "fish")} past the trap so far`, kind: "count",
    series: [dots(rows, "so_far_median", { low: "so_far_q025", high: "so_far_q975", joined: true, hollow: (row) => row.so_far_flag })],
    read: (row) => [...estimate(row, "so_far_", 95, fish), flagKinds(row.so_far_flag), doubtsSoFar(row), row.so_far_passed === false && "FAILED FIT"],
  };
  const panels = Object.entries(PLACES).map(([place, words]) => ({
    id: place, title: `The season's fish ${words.replace("At", "at")}${creek.is_sum && place === "trap" ? "s" : ""}`, kind: "count", read: (row) => forecastAt(row, place),
    series: [forecastDots(rows, place, { joined: true }), forecastDots(issued, place, { ...ISSUED_STYLE, shift: 0.8 })],
  }));
  return stacked({
    id: "dates", title: "The forecast by date", about: "Each date's forecast is made afresh from today's records up to that date.", step: "date", rows, log, chosen: rows.at(-1),
    axis: dateAxis(padded(days[0], -18), padded(days.at(-1), 18)), x: (row) => dayNumber(row.as_of) + 0.5, label: (row) => `As of ${dateName(row.as_of)}`,
    key: [["\u25cf", COLOUR.main, "Median and interval"], !creek.is_sum && ["\u25cb", COLOUR.main, "Flagged"], issued.length && ["\u25c6", COLOUR.mark, "An issued forecast, as it was issued"]],
    panels: creek.is_sum ? panels : [soFar, ...panels],
    file: `${creek.tributary} forecasts`, columns: [...FORECAST_COLUMNS, ...withInterval("so_far_"), "so_far_share_imputed", "so_far_flag", "so_far_note", "so_far_passed"],
  });
}

function issuedForecasts(creek, issued) {
  const rows = rowsOf("issues").map((one) => ({ tributary: creek.tributary, ...issued.find((row) => row.issued === one.issued), ...one }));
  const heading = element("h3", {}, "Issued forecasts");
  if (!rows.length) return element("section", { id: "issued" }, heading, element("p", {}, "No earlier forecast had been issued when this page was written."));
  const cells = rows.map((row) => [
    reading([row.issued, row.as_of && `Run year ${row.scenario}, as of ${dateName(row.as_of)}`]),
    ...Object.keys(PLACES).map((place) => reading(forecastAt(row, place))), reading([sentence(row.status), ...row.remarks]),
  ]);
  return element(
    "section", { id: "issued" }, heading, table("Issued forecasts", ["Name", ...Object.values(PLACES), "Status when this page was written"], cells),
    saver("Save the issued forecasts as CSV", `${creek.tributary} issued`, ["issued", "status", ...FORECAST_COLUMNS], rows),
  );
}

function timing(creek) {
  const rows = rowsOf("timing", { tributary: creek.tributary });
  const titles = { trap: `Share past the trap${creek.is_sum ? "s" : ""}`, ...(BEYOND && { [BEYOND.place]: BEYOND.share }) };
  return rows.length && stacked({
    id: "timing", title: "When they pass",
    about: "These are shares of this season's forecast, so they allow for the catch so far. The report's usual share is that of past years, and can be quite different.",
    step: "week", rows, chosen: rows.findLast((row) => row.week_ending <= FORECAST.as_of),
    axis: dateAxis(rows[0].week_ending, rows.at(-1).week_ending), x: (row) => dayNumber(row.week_ending) + 1, label: (row) => `By ${dateName(row.week_ending)}`,
    key: [["\u2501", COLOUR.main, "The share of the season's fish, with its 80% interval"]],
    panels: Object.entries(titles).map(([place, title]) => ({
      id: place, title, kind: "share", read: (row) => [...estimate(row, `${place}_`, 80, wholePercent, "No forecast"), row[`${place}_passed`] === false && "FAILED FIT"],
      series: [line(rows, `${place}_median`, { low: `${place}_q10`, high: `${place}_q90` })],
    })),
    file: `${creek.tributary} timing`, columns: ["tributary", "week_ending", ...PLACE_COLUMNS],
  });
}

/** Each brood, with the season at its trap. The forecast stands in for the forecast year's estimates. */
function broodsOf(creek, latest) {
  const broods = rowsOf("broods", { tributary: creek.tributary });
  const past = broods.filter((row) => row.run_year < FORECAST.run_year).map((row) => {
    const season = rowsOf("seasons", { site: row.site, run_year: row.run_year })[0];
    return { ...row, season, trap_median: season?.[`${OWN}median`], trap_q025: season?.[`${OWN}q025`], trap_q975: season?.[`${OWN}q975`], trap_flag: season?.[`${OWN}flag`], is_forecast: false };
  });
  const { index, spawners, spawners_note, unusable } = broods.find((row) => row.run_year === FORECAST.run_year) ?? {};
  return [past, { ...latest, index, spawners, spawners_note, unusable, run_year: FORECAST.run_year, is_forecast: true }];
}

function lives(creek, latest, log) {
  const [past, now] = broodsOf(creek, latest);
  const rows = [...past, now];
  const orForecast = (place, read) => (row) => (row.is_forecast ? [...forecastAt(row, place), `The forecast as of ${dayName(row.as_of)}`] : read(row));
  const panels = [
    {
      id: "spawners", title: `${rows.find((row) => row.index)?.index ?? "Spawners"}, ${BEYOND ? "in the year before" : "the parents of each run year"}`, kind: "count",
      series: [dots(rows, "spawners", { hollow: (row) => row.spawners_note || row.unusable })],
      read: (row) => [known(row.spawners) ? whole(row.spawners) : "No count", ...[row.spawners_note, row.unusable].filter(Boolean).map(stop)],
    },
    {
      id: "trap", title: "Juveniles at the trap", kind: "count", read: orForecast("trap", (row) => (row.season ? seasonTotal(row.season, OWN) : ["No trap"])),
      series: [dots(past, "trap_median", { low: "trap_q025", high: "trap_q975", hollow: (row) => !row.season?.usable }), forecastDots([now], "trap", ISSUED_STYLE)],
    },
    ...(BEYOND?.panels(creek, past, now, orForecast) ?? []),
  ];
  return stacked({
    id: "broods", title: creek.is_sum ? "Past years" : `From spawners to ${BEYOND ? "adults" : "juveniles"}`, step: "run year", rows, log, chosen: now,
    about: !creek.is_sum && BEYOND?.about,
    axis: yearAxis(rows.map((row) => row.run_year)), x: (row) => row.run_year, label: (row) => `Run year ${row.run_year}`,
    key: [["\u25cf", COLOUR.main, "Counted or estimated"], ["\u25cb", COLOUR.main, "Flagged, filled in or incomplete"], ["\u25c6", COLOUR.mark, "The forecast"]],
    panels: panels.filter((panel) => (creek.is_sum ? panel.id === FINAL : BEYOND || panel.id !== "spawners" || rows.some((row) => known(row.spawners)))),
    file: `${creek.tributary} broods`,
    columns: [
      "tributary", "run_year", "is_forecast", "spawners", "spawners_note", "site", ...withInterval("trap_"), "trap_q10", "trap_q90", "trap_flag",
      ...(BEYOND?.columns ?? []),
    ],
  });
}

/** The view of a creek, or of a sum of creeks. `choose` is as for a trap. */
function creekView(choose, log) {
  const tributary = choose("creek", CREEKS.map((row) => [row.tributary, row.name]));
  const creek = CREEKS.find((row) => row.tributary === tributary);
  const [rows, issued] = ["forecasts", "issued"].map((name) => rowsOf(name, { tributary }));
  const latest = rows.at(-1);
  const figure = (place) => element("b", {}, forecastAt(latest, place).filter(Boolean).reduce((words, more) => `${words} (${more})`));
  const traps = TRAPS.filter((row) => (creek.is_sum ? rowsOf("forecasts", { so_far_site: row.site }).length && (row.headline || !creek.headline) : row.tributary === tributary));
  const cautions = rowsOf("cautions", { tributary }).map((row) => row.message);
  const unsaid = (latest[`${FINAL}_note`] ?? "").split("; ").filter((note) => note && !cautions.some((words) => words.toLowerCase().includes(note.toLowerCase())));
  const notes = [...cautions, ...unsaid.map(stop)];
  const parts = [
    element("p", { id: "totals" }, `As of ${dateName(latest.as_of)}, the forecast is `, figure("trap"), ` at the trap${creek.is_sum ? "s" : ""}`, BEYOND && [" and ", figure(FINAL), ` ${BEYOND.words.replace("At", "at")}`], ".", !creek.headline && !creek.is_sum && " It is not in the total."),
    notes.length && element("p", { class: "quiet" }, creek.is_sum && cautions.length ? "The largest cautions. The report has them all." : "Cautions and notes:"),
    notes.length && element("ul", { class: "quiet" }, notes.map((words) => element("li", {}, words))),
    element("p", { class: "links" }, "Week by week:", traps.map((row) => link(row.name, { trap: row.site }))),
    byDate(creek, rows, issued.filter((row) => row.scenario === latest.scenario), log),
    issuedForecasts(creek, issued),
    timing(creek),
    rowsOf("broods", { tributary }).length && lives(creek, latest, log),
  ];
  return { title: `${creek.name}, run year ${FORECAST.run_year}`, trap: latest.so_far_site, creek: tributary, parts };
}
