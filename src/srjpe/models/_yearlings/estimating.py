"""From the catch and the weekly tables to each season's yearlings."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from srjpe.data.calendar import COMMON_RUN_YEAR, Season
from srjpe.data.duplicated import duplicated_days
from srjpe.errors import SrjpeError
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fits
from srjpe.models._yearlings import fish
from srjpe.models._yearlings.fitting import fit_site
from srjpe.models._yearlings.seasons import SEASONS, list_seasons
from srjpe.models._yearlings.settings import YearlingSettings
from srjpe.models._yearlings.weeks import in_run_years, trials_in_run_years, yearling_weeks
from srjpe.models.abundance import site_records
from srjpe.models.method import Method
from srjpe.models.tributaries import forecast_sites
from srjpe.models.weekly import WeeklySettings
from srjpe.models.weekly._first_week import FIRST_WEEK, first_week_setting

TRAPS = [
    *("site", "tributary", "wanted", "trials", "trials_measured", "trials_yearling_size", "trial_length"),
    *("genetic_samples", "genetic_spring", "by_genetics"),
]
ABUNDANCE = [
    *("site", "tributary", "run_year", "brood_year", "median", "q025", "q975", "catch", "catch_other_run"),
    *("share_fished", "months_not_fished", "share_imputed", "trials", "trials_yearling_size"),
    *("genetic_samples", "genetic_spring", "complete", "through", "passed", "flag"),
]


def choose_traps(
    sites: pd.DataFrame, catch: pd.DataFrame, cutoffs: pd.DataFrame, settings: YearlingSettings
) -> pd.DataFrame:
    """The forecast's sites and any others that are `wanted`, where their `stream` has cutoffs."""
    if settings.sites == () or (cutoffs.empty and settings.sites is None):
        return sites[:0].assign(stream="", wanted=False)
    streams = catch[["site", "stream"]].dropna().drop_duplicates("site")
    ruled = sites.merge(streams[streams["stream"].isin(cutoffs.dropna(subset="cutoff")["stream"])])
    for name in sorted(set(settings.sites or ()) - set(ruled["site"])):
        raise SrjpeError(
            f"yearlings.sites names {name!r}, which is not a site with catch on a stream that has "
            f"yearling_cutoffs. Import those, or choose from: {', '.join(ruled['site']) or 'none'}."
        )
    forecast = forecast_sites(sites)
    in_forecast = ruled["site"].isin(forecast["site"])
    usual = ruled["site"].isin(forecast.loc[forecast["headline"].astype(bool), "site"])
    wanted = usual if settings.sites is None else ruled["site"].isin(settings.sites)
    return ruled.assign(wanted=wanted)[wanted | in_forecast]


def describe_traps(
    traps: pd.DataFrame,
    cutoffs: pd.DataFrame,
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    samples: pd.DataFrame | None,
    settings: YearlingSettings,
) -> pd.DataFrame:
    """What each trap's trials and genetic samples say of fish of yearling size."""
    trials = fish.count_trials(releases, recaptures, settings)
    table = traps.join(trials, on="site").assign(genetic_samples=0, genetic_spring=0)
    if samples is not None:
        counts = fish.genetic_counts(samples, cutoffs, traps[["site", "stream", "genetics_location"]])
        table[["genetic_samples", "genetic_spring"]] = counts.loc[table["site"]].to_numpy()
    counted = ["trials", "trials_measured", "trials_yearling_size"]
    table[counted] = table[counted].fillna(0).astype("int64")
    return table.assign(by_genetics=table["genetic_samples"] >= fish.MIN_SAMPLES)[TRAPS]


def daily_yearlings(
    catch: pd.DataFrame,
    cutoffs: pd.DataFrame,
    weekly: WeeklySettings,
    method: Method,
    settings: YearlingSettings,
) -> pd.DataFrame:
    """`yearling_days`, with the `summed_fish` of a day on which two sites have the very same records."""
    days = fish.yearling_days(catch, cutoffs, weekly, settings)
    summed = duplicated_days(catch).iloc[: 0 if method.summed_catch == "as_recorded" else None]
    return days.merge(summed[[*fish.DAY, "fish"]].rename(columns={"fish": "summed_fish"}), how="left")


@dataclass(frozen=True)
class Trapping:
    """What the yearlings share with the young of the year. Its run years are those of `season`."""

    weekly_catch: pd.DataFrame
    weekly_trials: pd.DataFrame
    pcap: Fits
    sites: pd.DataFrame
    eggs: pd.Series
    """By site, and by the run year of the young that hatched from them."""
    season: Season


class Estimates(NamedTuple):
    """yearling_abundance.csv, and yearling_seasons.csv."""

    abundance: pd.DataFrame
    seasons: pd.DataFrame


NONE = Estimates(pd.DataFrame(columns=ABUNDANCE), pd.DataFrame(columns=SEASONS))


def _eggs(trapping: Trapping, settings: YearlingSettings) -> pd.Series:
    """By site and the yearlings' run year, the eggs from which they hatched."""
    later = COMMON_RUN_YEAR - settings.brood_year(COMMON_RUN_YEAR) - 1
    return trapping.eggs.rename(lambda year: year + later, level=1) if len(trapping.eggs) else trapping.eggs


def _weeks(
    days: pd.DataFrame,
    traps: pd.DataFrame,
    trials: pd.DataFrame,
    trapping: Trapping,
    settings: YearlingSettings,
) -> pd.DataFrame:
    """Where genetics can tell the share of spring-run, the `count` is of every fish of yearling size."""
    every_run = traps.loc[traps["by_genetics"], "site"]
    days = days.assign(
        counted=days["yearlings"] + days["other_run"] * days["site"].isin(every_run),
        set_aside=days["other_run"],
    )
    catch = trapping.weekly_catch[trapping.weekly_catch["site"].isin(traps["site"])]
    summed = days.dropna(subset="summed_fish")[[*fish.DAY, "summed_fish"]].rename(
        columns={"summed_fish": "fish"}
    )
    eggs = _eggs(trapping, settings)
    weeks = yearling_weeks(
        in_run_years(catch, trapping.season, settings.season), days, summed, trials, eggs, settings.season
    )
    others = weeks["set_aside"]
    return weeks.assign(other_run=others, yearlings=weeks["count"] - others * weeks["site"].isin(every_run))


def estimate_yearlings(
    days: pd.DataFrame, traps: pd.DataFrame, trapping: Trapping, settings: YearlingSettings, seed: int
) -> Estimates:
    """Each season's yearlings at the `traps` of `describe_traps`, from `daily_yearlings`."""
    if days.empty or not (
        days["yearlings"].any() or (days["other_run"].any() and traps["by_genetics"].any())
    ):
        return NONE
    trials = trials_in_run_years(trapping.weekly_trials, trapping.season, settings.season)
    weeks = _weeks(days, traps, trials, trapping, settings)
    # Efficiency drifts from week to week, in the order of the yearlings' run year.
    pcap = {
        key: replace(
            fit,
            settings={k: v for k, v in fit.settings.items() if k != FIRST_WEEK} | first_week_setting(trials),
        )
        for key, fit in trapping.pcap.items()
    }
    records = site_records(weeks, trials, pcap, trapping.sites)
    traps = traps.assign(has_efficiency=traps["site"].isin(records))
    seasons = list_seasons(weeks, days, traps, days["date"].max().date(), settings)
    genetics = {
        row["site"]: (row["genetic_spring"], row["genetic_samples"] - row["genetic_spring"])
        for row in traps[traps["by_genetics"]].to_dict("records")
    }
    eggs = _eggs(trapping, settings).to_dict()
    fitted = seasons.assign(
        eggs=[eggs.get(key, 0) for key in zip(seasons["site"], seasons["run_year"], strict=True)]
    )
    tasks = [
        (records[str(site)], own, genetics.get(site), settings, seed)
        for site, own in fitted[fitted["reason"] == ""].groupby("site")
    ]
    if not tasks:
        return Estimates(NONE.abundance, seasons)
    return Estimates(pd.concat(run_tasks(_fit, tasks, "Yearlings")).merge(traps)[ABUNDANCE], seasons)


def _fit(task: tuple[Any, ...]) -> pd.DataFrame:
    return fit_site(*task)
