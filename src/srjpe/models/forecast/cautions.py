"""What a reader must know before trusting a forecast."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from srjpe.inference.fit import Fit, Fits
from srjpe.models.forecast.settings import AVERAGE_YEAR

COLUMNS = ["topic", "tributary", "message"]
CAP_WARNING = 0.1
"""The share of an estimate within 10% of its cap at which the cap, not the data, starts to set it."""
REFIT_DUE = "refit due"
_Caution = tuple[str, str, str]


def _failed(fits: Iterable[Fit]) -> Iterator[_Caution]:
    for fit in fits:
        if not fit.diagnostics.passed:
            yield "failed fit", "", f"{fit.model} {fit.name}: {'; '.join(fit.diagnostics.problems)}."


def _unapproved(status: pd.DataFrame) -> Iterator[_Caution]:
    waiting = status[status["status"] != "approved"]
    if len(waiting):
        yield (
            "unapproved",
            "",
            f"{len(waiting)} of the {len(status)} fits behind this forecast are not approved.",
        )


def _fallbacks(evidence: pd.DataFrame) -> Iterator[_Caution]:
    for row in evidence[evidence["note"] != ""].itertuples():
        yield "fallback", row.tributary, f"{row.note[0].upper()}{row.note[1:]}."


def _at_cap(to_date: pd.DataFrame, years: pd.DataFrame) -> Iterator[_Caution]:
    past = years[years["left_out"] == ""].groupby("tributary")["share_at_cap"].mean()
    for tributary, share in to_date.set_index("tributary")["share_at_cap"].items():
        shares = {"this season": share, "in the average past year": past.get(tributary, 0.0)}
        if high := [f"{value:.0%} {when}" for when, value in shares.items() if value >= CAP_WARNING]:
            yield (
                "at cap",
                tributary,
                f"Fish in weeks at their cap: {', '.join(high)}. The estimate may be low.",
            )


def _implausible(checks: pd.DataFrame, sites: pd.DataFrame, run_year: int) -> Iterator[_Caution]:
    names = sites.set_index("site")["name"].dropna()
    for (check, tributary, site), rows in checks.groupby(["check", "tributary", "site"]):
        if len(flagged := rows[rows["implausible"]]):
            now = f", {run_year} among them" if run_year in set(flagged["run_year"]) else ""
            trap = names.get(site, site)
            what = f"{check} at {trap} is implausible in {len(flagged)} of {len(rows)} years{now}"
            yield (
                "implausible",
                tributary,
                f"{what[0].upper()}{what[1:]} (up to {flagged['ratio'].max():.3g}).",
            )


def _excluded(excluded: pd.DataFrame, to_date: pd.DataFrame) -> Iterator[_Caution]:
    for row in to_date.merge(excluded, on=["site", "run_year"]).drop_duplicates("tributary").itertuples():
        if row.weeks:
            yield (
                "excluded year",
                row.tributary,
                f"This season's catch is used, though it is listed for exclusion: {row.exclusion_type}.",
            )


def caution_table(
    evidence: pd.DataFrame,
    to_date: pd.DataFrame,
    years: pd.DataFrame,
    checks: pd.DataFrame,
    excluded: pd.DataFrame,
    status: pd.DataFrame,
    fits: Iterable[Fit],
    journeys: Fits,
    sites: pd.DataFrame,
    refit_reasons: Sequence[str] = (),
) -> pd.DataFrame:
    """The cautions on the run year's latest forecast, the gravest first."""
    as_of, run_year = to_date["as_of"].max(), int(to_date["run_year"].max())
    latest, now = (
        evidence[(evidence["scenario"] != AVERAGE_YEAR) & (evidence["as_of"] == as_of)],
        to_date[to_date["as_of"] == as_of],
    )
    rows = list(_failed(fits))
    if refit_reasons:
        rows.append((REFIT_DUE, "", f"A full refit (`srjpe run`) is due: {'; '.join(refit_reasons)}."))
    rows += [*_fallbacks(latest), *_excluded(excluded, now), *_at_cap(now, years)]
    rows += [*_implausible(checks, sites, run_year), *_unapproved(status)]
    rows.append(
        (
            "survival",
            "",
            "Survival is extrapolated from tagged smolts of about 80 mm and up; most outmigrants are fry.",
        )
    )
    rows += [("survival", name, note) for name, journey in journeys.items() for note in journey.info["notes"]]
    return pd.DataFrame(rows, columns=COLUMNS)
