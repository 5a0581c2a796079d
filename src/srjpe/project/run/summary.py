"""The text that closes a run."""

import textwrap

import pandas as pd

from srjpe.data.calendar import run_year_on
from srjpe.models._groups.tables import POOLED
from srjpe.models._scope import final_location, has_forecast
from srjpe.models.abundance._coverage_notes import outside_notes, unsampled_notes
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.abundance._support import BORROWED, UNRELIABLE, flagged_seasons
from srjpe.models.forecast import ALL, TOTAL
from srjpe.models.forecast._river_cautions import AT_THE_TRAPS, ONE_RUN
from srjpe.models.forecast.cautions import _BEYOND_THE_EGGS, _LATER_CATCH
from srjpe.models.forecast.production import at_last_date, rounded
from srjpe.project._river import scope_of
from srjpe.project.results import Results
from srjpe.project.run._accounting import counted_through
from srjpe.project.run._by_group import group_summary
from srjpe.project.run.currency import marks, standings
from srjpe.project.run.on_request import on_request_summary
from srjpe.reporting.headline import _rank_at_delta, rank_among_years
from srjpe.reporting.labels import whole_percent

_SHOWN = 3
_WHERE = {"trap": "at the traps", "delta": "at Delta entry"}
_WITH_THE_FORECAST = (ONE_RUN, AT_THE_TRAPS, _BEYOND_THE_EGGS, POOLED, _LATER_CATCH)
"""The topics of the cautions that say what the figures are of, or that one of them cannot be right."""
_NEEDS = {
    "plad_fits": (
        ("plad", "mainstem_passage", "arrival"),
        "all fish are taken as one run, as there are no genetic samples or river.one_run is true",
    ),
    "survival_fits": (
        ("survival", "rearing"),
        "the forecast stops at the traps, as there are no tagged fish or river.delta is false",
    ),
}
"""By dataset: the pipelines that have no work if it is empty, and why it would be."""


def standing(results: Results) -> list[str]:
    """What a reader of these results must know about their age and source."""
    run, lines = results.run, []
    if run.simulated:
        lines.append("SIMULATED EXAMPLE: these are not real fish. `srjpe import` brings in real data.")
    latest = results.workspace.raw_store().latest()
    if latest and latest.id != run.data_version:
        lines.append(f"Data version {latest.id} is newer than these results' ({run.data_version}).")
    if run.outdated:
        steps = ", ".join(run.outdated[:6]) + (", ..." if len(run.outdated) > 6 else "")
        lines.append(f"Out of date, so not exported until their pipelines run again: {steps}.")
    return lines + marks(standings(results))


def _table(jpe: pd.DataFrame) -> str:
    rows = at_last_date(jpe)
    cells = [f"{rounded(row.median)} ({rounded(row.q10)} to {rounded(row.q90)})" for row in rows.itertuples()]
    table = rows.assign(cell=cells).pivot(index=["headline", "tributary"], columns="location", values="cell")
    order = sorted(table.index, key=lambda key: (not key[0], key[1] in (TOTAL, ALL), key[1]))
    if len(order) == 3 and all(counted or name == ALL for counted, name in order) and "delta" not in table:
        order = [key for key in order if key[1] not in (TOTAL, ALL)]  # one tributary is its own total
    incomplete = rows.loc[rows["tributary"] == TOTAL, "note"].str.contains("WITHOUT").any()
    sums = {TOTAL: TOTAL + " (INCOMPLETE)" * bool(incomplete), ALL: "all tributaries"}
    names = [sums.get(name, name if counted else f"{name} (not in the total)") for counted, name in order]
    shown = table.loc[order, [location for location in _WHERE if location in table]].set_axis(names)
    return str(shown.rename(columns=_WHERE).rename_axis(columns=None).to_string())


def _forecast(results: Results) -> list[str]:
    jpe = results.load("jpe")
    scenario, as_of = at_last_date(jpe)[["scenario", "as_of"]].iloc[0]
    scope = scope_of(results)
    if not has_forecast(jpe):
        return [
            f"There is no forecast of run year {scenario}: it needs a usable season before it to learn from. "
            "The report has each season's abundance, and broods.csv the reason for any that is left out.",
            *_said(results, ONE_RUN),
        ]
    lines = [
        f"{scope.fish.capitalize()} in run year {scenario}, as of {as_of}: median (80% interval)",
        _table(jpe),
    ]
    if "past_years" in results and (rank := rank_among_years(jpe, results.load("past_years"))):
        lines.append(f"At the traps, the total is the {rank}.")
    if "delta_history" in results and (rank := _rank_at_delta(jpe, results.load("delta_history"))):
        lines.append(f"At the Delta, it is the {rank}.")
    if "median_dates" in results:
        dates = results.load("median_dates").query("scenario == @scenario and weights == 'inseason'")
        lines += [
            f"Half reach the Delta by {row.median} ({row.early} to {row.late}); no catch can test this."
            if scope.delta
            else f"Half pass the traps by the week to {row.median}"
            + f" ({row.early} to {row.late})" * (row.early != row.late)
            + "."
            for row in dates[dates["location"] == final_location(jpe)].itertuples()
        ]
    if "mainstem_arrival" in results:
        lines += [
            f"{row.name}: {whole_percent(row.passed_median)} of all spring-run have passed "
            f"({whole_percent(row.passed_q10)} to {whole_percent(row.passed_q90)}), "
            f"and half by {row.half_median}. {row.note}".strip()
            for row in results.load("mainstem_arrival").dropna(subset="passed_median").itertuples()
        ]
    if "yearling_abundance" in results and len(results.load("yearling_abundance")):
        lines.append(
            "Yearlings are not in these figures. The report and yearling_abundance.csv estimate them apart."
        )
    if (through := counted_through(results)) and through < as_of:
        lines.append(f"Catch counts in whole weeks, and the last one ended on {through}.")
    return lines + _said(results, *_WITH_THE_FORECAST) + _next_season(results, int(scenario))


def _said(results: Results, *topics: str) -> list[str]:
    """The cautions on some topics."""
    if "cautions" not in results:
        return []
    return [
        textwrap.fill(f"POOLED. {row.message}", 110) if row.topic == POOLED else row.message
        for row in results.load("cautions").itertuples()
        if row.topic in topics
    ]


def _next_season(results: Results, run_year: int) -> list[str]:
    """How to start the next season, once its spawners have been counted."""
    if "spawners" not in results or "record_ends" not in results:
        return []
    counted = (results.load("spawners")["run_year"] == run_year + 1).any()
    last_catch = results.load("record_ends")["last_catch"].max()
    if not counted or run_year_on(last_catch, results.run.season) > run_year + 1:
        return []
    command = f"srjpe run --params forecast.run_year={run_year + 1}"
    return [f"The spawners of run year {run_year + 1} are in. To go on to that season: `{command}`."]


def _flagged(annual: pd.DataFrame) -> list[str]:
    """The trap estimates that their own trials do not support."""
    unreliable = flagged_seasons(annual, UNRELIABLE)
    lines = [f"UNRELIABLE estimate at {site} ({years}): {why}." for site, years, why in unreliable[:_SHOWN]]
    if len(unreliable) > _SHOWN:
        lines.append("More estimates are unreliable; `flag` in annual_abundance.csv gives the reasons.")
    pooled = flagged_seasons(annual, POOLED)
    lines += [f"POOLED estimate at {site} ({years}): {why}." for site, years, why in pooled[-_SHOWN:]]
    if len(pooled) > _SHOWN:
        lines.append("More estimates pool unlike groups; see `flag` in annual_abundance.csv.")
    if sites := sorted({site for site, _, _ in flagged_seasons(annual, BORROWED)}):
        lines.append(
            f"With too few trials, estimates at {', '.join(sites)} rest on other traps' or groups' trials."
        )
    return lines


def _cautions(results: Results) -> list[str]:
    """The largest cautions, in the report's order, and where the rest are."""
    lines, found = [], []
    if "cautions" in results:
        cautions = results.load("cautions")
        messages = list(cautions.loc[~cautions["topic"].isin(_WITH_THE_FORECAST), "message"])
        lines = [
            textwrap.fill(message, 110, initial_indent=f"{rank}. ", subsequent_indent="   ")
            for rank, message in enumerate(messages[:_SHOWN], start=1)
        ]
        if len(messages) > _SHOWN:
            rest = len(messages) - _SHOWN
            counted = "1 smaller caution is" if rest == 1 else f"{rest} smaller cautions are"
            found.append(f"{counted} in the report and cautions.csv.")
    if failed := len(results.fit_table().query("not passed")):
        found.insert(0, f"{failed} fits FAILED their diagnostics; fits.csv gives each one's remedy.")
    if "site_years" in results:
        found += outside_notes(results.load("site_years"))
    if "annual_abundance" in results:
        annual = results.load("annual_abundance")
        found += [*unsampled_notes(annual), *_flagged(annual)]
    if "site_years" in results and (skipped := (results.load("site_years")["reason"] != "").sum()):
        found.append(f"{skipped} site-years have no abundance estimate; site_years.csv gives the reasons.")
    warnings = results.run.data_warnings
    found += (
        warnings if len(warnings) < 3 else [f"The data have {len(warnings)} warnings; the report lists them."]
    )
    return lines + [textwrap.fill(text, 110, initial_indent="- ", subsequent_indent="  ") for text in found]


def _not_in_stan(results: Results) -> list[str]:
    """The sites whose abundance was fitted without the engine or the program that was asked for."""
    sites: dict[str, dict[str, None]] = {}
    for fit in results.load("abundance_fits", draws=False).values() if "abundance_fits" in results else ():
        if note := abundance_facts(fit).get("about_stan"):
            sites.setdefault(note, {})[abundance_facts(fit)["site"]] = None
    return [textwrap.fill(f"Abundance at {', '.join(names)}: {note}", 110) for note, names in sites.items()]


def _not_applicable(results: Results) -> list[str]:
    """Why a pipeline that was asked for by name has made nothing."""
    lines = []
    for fits, (names, why) in _NEEDS.items():
        asked = [name for name in results.run.pipelines if name.removeprefix("compare_") in names]
        if asked and fits in results and not results.load(fits, draws=False):
            lines.append(textwrap.fill(f"There is nothing for {' or '.join(asked)} to do here: {why}.", 110))
    return lines


def summary(results: Results) -> str:
    """The forecast, its cautions, and where the outputs are."""
    run = results.run
    sections = [_forecast(results) if "jpe" in results else [], *group_summary(results)]
    sections += on_request_summary(results)
    sections += [_not_applicable(results), _not_in_stan(results)]
    if cautions := _cautions(results):
        sections.append(["Cautions, largest first", *cautions])
    closing = [f"Run {run.id}, on data version {run.data_version}. Steps not reused: {len(run.seconds)}."]
    if "report" in results:
        closing.append(f"The report: {results.path('report')}")
    closing.append(
        f"Results are in {results.workspace.root / 'data'}. `srjpe export DIR` writes them as CSV."
    )
    sections.append([*closing, *standing(results)])
    return "\n" + "\n\n".join("\n".join(lines) for lines in sections if lines)
