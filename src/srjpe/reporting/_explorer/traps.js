// One season at one trap, week by week; and the totals of its past seasons.

const TRAPS = rowsOf("traps");
const FORECAST = DATA.forecast;
// The run that is told apart from the rest, if any is; and the prefix of the columns of the fish that are forecast.
const RUN = DATA.run;
const OWN = `${RUN?.key ?? "all"}_`;
const ALL_RUNS = RUN ? ", all runs" : "";
const KINDS = RUN ? ["all_", OWN] : ["all_"];
const FLAGS = KINDS.map((prefix) => `${prefix}flag`);
const withInterval = (...prefixes) => prefixes.flatMap((prefix) => ["median", "q025", "q975"].map((name) => prefix + name));
const WEEK_COLUMNS = [
  "site", "run_year", "week", "first_day", "last_day", "count", "count_recorded", "summed_with", "hours_fished", "hours_source", "flow_cfs", "flow_filled", "released", "recaptured",
  ...withInterval("p_"), "measured", ...withInterval("length_"), "length_q25", "length_q75", ...withInterval(...(RUN ? ["share_"] : []), ...KINDS),
  "estimate", "flag", ...FLAGS, "passed",
];

/** The estimates that a season has: as the forecast knew it on its date, and fitted whole. */
function estimatesOf(season) {
  const so_far = season.so_far_as_of && ["forecast", `As known on ${dayName(season.so_far_as_of)}`];
  return [so_far, known(season.all_median) && ["season", "Whole season"]].filter(Boolean);
}

/** What is said against one of a season's estimates. */
function verdict(season, kind) {
  const soFar = kind === "forecast";
  return { ...Object.fromEntries(FLAGS.map((flag) => [flag, soFar ? season.so_far_flag : season[flag]])), passed: soFar ? season.so_far_passed : season.passed };
}

/** A season's weeks, each with its records and one kind of estimate. */
function weeksOf(season, kind) {
  const wanted = { site: season.site, run_year: season.run_year };
  const fitted = new Map(rowsOf("estimates", { ...wanted, estimate: kind }).map((row) => [row.week, row]));
  return rowsOf("weeks", wanted).map((row) => ({ ...row, ...fitted.get(row.week), ...(fitted.has(row.week) && verdict(season, kind)) }));
}

const partsOf = (flag) => (flag ? flag.split("; ") : []);
const kindOf = (part) => part.split(": ")[0].replace(/^borrowed$/, "borrowed trials");

/** The kinds of a flag, such as "mostly imputed", for places too small for their reasons. */
function flagKinds(...flags) {
  const kinds = new Set(flags.flatMap(partsOf).map(kindOf));
  return kinds.size ? `Flagged: ${[...kinds].join(", ")}` : "";
}

function weekPanels(rows, pastOf, other) {
  const unfished = (row) => !known(row.count);
  const split = (row) => row.summed_with && row.count_recorded > row.count;
  const trial = (row) => (row.released > 0 ? row.recaptured / row.released : null);
  const gauged = (row) => (row.flow_filled ? null : row.flow_cfs);
  const fitted = (prefix, options) => dots(rows, `${prefix}median`, { low: `${prefix}q025`, high: `${prefix}q975`, hollow: unfished, ...options });
  const fishPassing = (prefix) => (row) => {
    const [median, interval] = estimate(row, prefix, 95, fish);
    if (!interval) return [median];
    return [median, interval + (unfished(row) ? "; filled in" : ""), flagKinds(row[`${prefix}flag`]), row.passed === false && "FAILED FIT"];
  };
  const panels = [
    {
      id: "count", title: `Catch${ALL_RUNS}`, kind: "count", format: whole, series: [dots(rows, "count", { joined: true, hollow: split })],
      read: (row) => unfished(row) ? ["Not sampled"] : [whole(row.count), split(row) && `Its estimated part of ${whole(row.count_recorded)} that were recorded with ${row.summed_with}`],
    },
    {
      id: "hours_fished", title: "Hours fished", kind: "plain", format: whole,
      series: [dots(rows, "hours_fished", { joined: true, hollow: (row) => row.hours_source !== "visit log" })],
      read: (row) => (known(row.hours_fished) ? [whole(row.hours_fished), row.hours_source && row.hours_source !== "visit log" && `Assumed, from ${row.hours_source}`] : ["None"]),
    },
    {
      id: "flow_cfs", title: "Flow (cfs)", kind: "count", format: whole, value: gauged, series: [dots(rows, gauged, { joined: true })],
      read: (row) => (known(gauged(row)) ? [whole(row.flow_cfs)] : ["Not measured", known(row.flow_cfs) && `${whole(row.flow_cfs)} stands in`]),
    },
    {
      id: "p_median", title: "Trap efficiency", kind: "rate", format: percent,
      series: [fitted("p_", { hollow: (row) => !known(trial(row)) }), dots(rows, trial, { colour: COLOUR.mark, symbol: "diamond", shift: 1.6 })],
      read: (row) => {
        const [median, interval] = estimate(row, "p_", 95, percent);
        const tried = known(trial(row)) ? `Trials: ${whole(row.recaptured)} of ${whole(row.released)} recaptured` : "No trial";
        return [median, [interval, tried].filter(Boolean).join(". "), row.flag && stop(row.flag)];
      },
    },
    {
      id: "length_median", title: "Fork length (mm)", kind: "length", format: whole,
      series: [dots(rows, "length_median", { low: "length_q025", high: "length_q975" }), dots(rows, "length_median", { low: "length_q25", high: "length_q75", width: 4 })],
      read: (row) => (row.measured ? [whole(row.length_median), `95% of the ${whole(row.measured)} measured were ${whole(row.length_q025)} to ${whole(row.length_q975)}`] : [DATA.versions.weekly_lengths ? "None measured" : "Needs a new srjpe run"]),
    },
    RUN && { id: "share_median", title: `${sentence(RUN.name)} share`, kind: "share", format: wholePercent, series: [fitted("share_", { hollow: (row) => !row.measured })], read: (row) => estimate(row, "share_", 95, wholePercent) },
    { id: "all_median", title: `Fish passing${ALL_RUNS}`, kind: "count", format: fish, series: [fitted("all_")], read: fishPassing("all_") },
    RUN && { id: `${OWN}median`, title: `Fish passing, ${RUN.name}`, kind: "count", format: fish, series: [fitted(OWN)], read: fishPassing(OWN) },
  ].filter((panel) => panel && !DATA.unrecorded.includes(panel.id));
  return panels.map((panel) => {
    const past = (name) => (row) => pastOf(panel.id, row.week)?.[name];
    const compared = (row) => other?.weeks.has(row.week) ? columnOf([other.weeks.get(row.week)], panel.value ?? panel.id)[0] : null;
    const behind = [line(rows, past("median"), { low: past("q10"), high: past("q90"), colour: COLOUR.past, dash: "dot", width: 1 }), line(rows, compared, { colour: COLOUR.other, dash: "dash", width: 2 })];
    const beside = (row) => {
      const usual = pastOf(panel.id, row.week);
      const spread = usual?.seasons > 1 ? ` (${panel.format(usual.q10)} to ${panel.format(usual.q90)})` : "";
      return [
        usual && `${usual.seasons} past ${usual.seasons > 1 ? "seasons" : "season"}: ${panel.format(usual.median)}${spread}`,
        known(compared(row)) && `In ${other.run_year}: ${panel.format(compared(row))}`,
      ];
    };
    return { ...panel, series: [...behind, ...panel.series], beside };
  });
}

/** A season's totals, or why it has none; and all that is said against them. */
function seasonSummary(season, kind, rows) {
  const total = (prefix) => estimate(season, prefix, 95, fish).reduce((median, interval) => `${median} (${interval})`);
  const { all_flag, [`${OWN}flag`]: own_flag, passed } = verdict(season, kind);
  const onlyAll = partsOf(all_flag).filter((part) => !partsOf(own_flag).map(kindOf).includes(kindOf(part)));
  const say = (...words) => element("p", { id: "totals" }, ...words);
  const warnings = [...partsOf(own_flag).map(stop), ...onlyAll.map((part) => stop(`all runs, ${part}`)), passed === false && FAILED].filter(Boolean).map((words) => element("p", { class: "flag" }, words));
  if (!rows.some((row) => known(row.count))) return [say(kind === "forecast" ? "No catch has been imported for this season yet. The grey bands show what past seasons had." : "No catch is recorded in this season.")];
  if (kind === "forecast") {
    const [day, note] = [dateName(season.so_far_as_of), ` ${doubtsSoFar(season)}`];
    if (!known(season.so_far_median)) return [say(`There is no estimate as of ${day}.`, note)];
    const unmade = !DATA.versions.season_weeks && " Its weeks need a new srjpe run.";
    return [say(`${sentence(RUN ? `${RUN.name} fish` : "fish")} past the trap so far, as of ${day}: `, element("b", {}, total("so_far_")), ".", note, unmade), ...warnings];
  }
  if (!kind) return [say("This season has no estimate. ", stop(season.reason || "srjpe run makes one, if enough weeks were sampled"))];
  const older = DATA.versions.weekly_abundance !== DATA.versions.weekly_catch && ` These are from the last full run, on data version ${DATA.versions.weekly_abundance}.`;
  const unused = season.run_year === FORECAST?.run_year && " This is the season fitted whole, from every week that was sampled. It is not the forecast.";
  const own = RUN && known(season[`${OWN}median`]) ? [`${sentence(RUN.name)} fish past the trap: `, element("b", {}, total(OWN)), ". "] : [];
  return [say(...own, RUN ? "All runs: " : "Fish past the trap: ", element("b", {}, total("all_")), ".", unused, older), ...warnings];
}

/** A season's total, with its flag, wherever it is read off. */
const seasonTotal = (season, prefix) =>
  known(season?.[`${prefix}median`]) ? [...estimate(season, prefix, 95, fish), season[`${prefix}flag`] && stop(season[`${prefix}flag`]), !season.passed && "FAILED FIT"] : ["No estimate", season?.reason && stop(season.reason)];

function pastSeasons(seasons, chosen, log) {
  const panel = (id, title) => ({
    id, title, kind: "count", read: (row) => seasonTotal(row, `${id}_`),
    series: [dots(seasons, `${id}_median`, { low: `${id}_q025`, high: `${id}_q975`, hollow: (row) => !row.usable })],
  });
  return stacked({
    id: "seasons", title: "Past seasons at this trap", step: "season", rows: seasons, log, chosen: seasons.find((row) => row === chosen) ?? seasons.at(-1),
    axis: yearAxis(seasons.map((row) => row.run_year)), x: (row) => row.run_year, label: (row) => `Run year ${row.run_year}`,
    key: [["\u25cf", COLOUR.main, "Median and 95% interval"], ["\u25cb", COLOUR.main, "Flagged, and left out of the grey bands of estimates above"]],
    panels: [panel("all", `Season's fish${ALL_RUNS}`), ...(RUN ? [panel(RUN.key, `Season's fish, ${RUN.name}`)] : [])],
    file: `${chosen.site} seasons`, columns: ["site", "run_year", ...withInterval(...KINDS), ...FLAGS, "passed", "reason"],
  });
}

/** The view of a trap. `choose(name, options, first)` offers a choice, and returns what is chosen. */
function trapView(choose, log, week, remember) {
  if (!TRAPS.length) return { title: "No trap has any catch or trial", parts: [] };
  const site = choose("trap", TRAPS.map((row) => [row.site, row.name, row.creek]), TRAPS.find((row) => row.headline)?.site);
  const trap = TRAPS.find((row) => row.site === site);
  const seasons = rowsOf("seasons", { site });
  const years = seasons.map((row) => [String(row.run_year), `${row.run_year}${row.run_year === FORECAST?.run_year ? " (forecast year)" : ""}`]).reverse();
  const [season, compared] = [choose("season", years, String(FORECAST?.run_year)), choose("with", [["", "No other season"], ...years])].map((year) => seasons.find((row) => String(row.run_year) === year));
  const kinds = estimatesOf(season);
  const kind = kinds.length ? choose("estimate", kinds) : null;
  const rows = weeksOf(season, kind);
  const otherKind = compared && estimatesOf(compared)[0]?.[0];
  const other = compared && { run_year: compared.run_year, weeks: new Map(weeksOf(compared, otherKind).map((row) => [row.week, row])) };
  const against = compared ? verdict(compared, otherKind) : {};
  const usual = new Map(rowsOf("past", { site }).map((row) => [`${row.quantity} ${row.week}`, row]));
  const past = seasons.filter((row) => row.past);
  const unused = (row) => kind === "forecast" && row.last_day > season.so_far_as_of;
  const sampled = rows.filter((row) => known(row.count) && !unused(row));
  const firstUnused = rows.find(unused);
  const weeks = stacked({
    id: "weeks", step: "week", rows, log, axis: dateAxis(rows[0].first_day, rows.at(-1).last_day),
    x: (row) => (dayNumber(row.first_day) + dayNumber(row.last_day) + 1) / 2,
    label: (row) => `Week ${row.week}: ${row.first_day === row.last_day ? "only " : `${dayName(row.first_day)} to `}${dateName(row.last_day)}`,
    chosen: rows.find((row) => String(row.week) === week) ?? (season.past ? sampled.reduce((most, row) => (row.count > most.count ? row : most), sampled[0]) : sampled.at(-1)),
    remember: (row) => remember(row.week), shadeFrom: firstUnused && dayNumber(firstUnused.first_day),
    key: [
      ["\u25cf", COLOUR.main, "This season; estimates have 95% intervals"], ["\u25cb", COLOUR.main, "Assumed, or estimated without that week's data"], ["\u25c6", COLOUR.mark, "Trials"],
      past.length && ["\u2592", COLOUR.past, `Past seasons, ${past[0].run_year} to ${past.at(-1).run_year}: median and middle 80%`],
      other && ["\u254d", COLOUR.other, [`Run year ${other.run_year}`, flagKinds(against[`${OWN}flag`], against.all_flag), against.passed === false && "FAILED FIT"].filter(Boolean).join(". ")],
      firstUnused && ["\u250a", "inherit", "The forecast uses no week after this line"],
    ],
    panels: weekPanels(rows, (quantity, number) => usual.get(`${quantity} ${number}`), other), file: `${site} ${season.run_year} weeks`, columns: WEEK_COLUMNS,
  });
  const title = `${trap.name}, run year ${season.run_year}`;
  return { title, trap: site, creek: trap.tributary, parts: [...seasonSummary(season, kind, rows), weeks, past.length && pastSeasons(past, season, log)] };
}
