"""Every tributary's past years: the fish at the trap, and what the tags say of them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.models.rearing._fry import fry_share, usual_lengths, winter_flow
from srjpe.models.rearing._settings import RearingSettings
from srjpe.models.survival import SurvivalSettings, predict_survival, predict_travel_days
from srjpe.models.survival._facts import river_facts
from srjpe.models.survival.prediction import SOURCES
from srjpe.models.survival.seasons import FlowHistory
from srjpe.models.tributaries import tributary_table

KEY = ["tributary", "run_year"]
_TAG_DRAWS = 200
_MIN_WINTERS = 5
_RIVER = "sacramento"


def past_broods(
    years: pd.DataFrame, broods: pd.DataFrame, spawners: pd.DataFrame, run_year: int
) -> pd.DataFrame:
    """A row for each tributary and each year from the first that was trapped, with or without an estimate.

    `years` are the past years at the traps, and `broods` the same beside their spawners. `note` says why a
    year has no estimate. The forecast's `run_year` has a row only if later years do, and is `held_out`.
    """
    used = years.loc[years["left_out"] == "", [*KEY, "site", "log_mean", "log_sd"]]
    if used.empty:
        raise SrjpeError(
            "No past year has a usable trap estimate. `srjpe run --pipelines stock_recruit` and "
            "`srjpe export` write broods.csv, with the reason for each year left out."
        )
    used = used.merge(broods[[*KEY, "site", "shared_sd", "left_out"]], how="left")
    span = range(used["run_year"].min(), max(used["run_year"].max(), run_year - 1) + 1)
    every = pd.MultiIndex.from_product([sorted(set(used["tributary"])), span], names=KEY)
    table = every.to_frame(index=False).merge(used.drop(columns="site"), how="left")
    counts = spawners.loc[spawners["unusable"] == "", [*KEY, "spawners", "spawner_sd"]]
    table = table.merge(counts, how="left").assign(trapped=table["log_mean"].notna())
    impossible = table.pop("left_out").fillna("").str.startswith("impossible")
    table.loc[impossible, ["spawners", "spawner_sd"]] = np.nan
    why = years[years["left_out"] != ""].groupby(KEY)["left_out"].first().reindex(every)
    filled = "filled in: " + ("the trap's season is left out (" + why + ")").fillna("no trap").to_numpy()
    notes = np.where(impossible, "the trap found more juveniles than the spawner count allows", "")
    return table.assign(
        note=np.where(table["trapped"], notes, filled), held_out=table["run_year"] == run_year
    )


def with_winter_flow(broods: pd.DataFrame, flows: pd.DataFrame, season: Season) -> pd.DataFrame:
    """Adds the mean `log_flow` of each winter, and the `flow_route` at whose gauge it was measured.

    That is the Sacramento, which all fish join; or else the route with the most winters.
    """
    history = FlowHistory.of(flows, season.weeks)
    winters = pd.DataFrame(winter_flow(history.logs, season.weeks).T, history.years, history.routes)
    known = winters[winters.index.isin(broods["run_year"])].count().loc[lambda n: n >= _MIN_WINTERS]
    if known.empty:
        return broods.assign(log_flow=np.nan, flow_route="")
    route = _RIVER if _RIVER in known else known.idxmax()
    return broods.assign(log_flow=broods["run_year"].map(winters[route]), flow_route=route)


def _weeks_of(broods: pd.DataFrame, past: pd.DataFrame, season: Season) -> pd.DataFrame:
    """One tributary's weekly `share` and `fork_length`. Where a year has none, the usual stand in."""
    every = pd.MultiIndex.from_product([broods["run_year"], season.weeks], names=["run_year", "week"])
    weeks = past.set_index(["run_year", "week"]).reindex(every).reset_index()
    shares = np.exp(weeks["log_weekly_mean"].astype(float))
    shares /= shares.groupby(weeks["run_year"]).transform("sum")
    usual = pd.Series(np.tile(usual_lengths(past, season), len(broods)))
    return every.to_frame(index=False).assign(
        share=shares.fillna(shares.groupby(weeks["week"]).transform("mean")),
        fork_length=weeks["median_length"].astype(float).fillna(usual),
    )


def _thinned(fit: Fit) -> Fit:
    return replace(fit, posterior=fit.posterior.isel(draw=slice(None, None, max(fit.size // _TAG_DRAWS, 1))))


def _flows_for(fit: Fit, route: str, flows: pd.DataFrame, weeks: pd.DataFrame) -> np.ndarray | None:
    """Each week's flow, or that week's usual one, if the fit follows the route's gauge."""
    facts = river_facts(fit)["routes"].get(route)
    if not (facts and "flow_curve" in facts and facts["flow_curve"]["gauge"]):
        return None
    cfs = weeks[["run_year", "week"]].merge(flows[flows["route"] == route], how="left")["flow_cfs"]
    cfs = cfs.astype(float)
    return np.asarray(cfs.fillna(cfs.groupby(weeks["week"]).transform("median")))


def follow_past_years(
    broods: pd.DataFrame,
    history: pd.DataFrame,
    survival: Fit,
    travel_time: Fit,
    flows: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: RearingSettings,
    survival_settings: SurvivalSettings,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The broods with what the tags say of them at their own year's flows and lengths; and their weeks.

    A brood gains its `fry_share`, and the survival of the rest (`smolt_survival`), with the SD of its logit
    (`smolt_sd`) and the part of the SD of its log that all years share (`lasting_sd`). `tag_survival` and
    `tag_sd` are those of the whole brood if fry did not rear. The weeks have the medians of both kinds of
    survival and travel time.
    """
    settings.check_names((traps := tributary_table(sites)).index)
    survival, travel_time = _thinned(survival), _thinned(travel_time)
    years, tables = [], []
    for name, own in broods.groupby("tributary"):
        site = traps.loc[name]
        if pd.isna(site["route"]) or pd.isna(site["distance_km"]):
            raise SrjpeError(
                f"Table sites, row {site['site']}: a forecast site needs a route and distance_km."
            )
        weeks = _weeks_of(own, history[history["tributary"] == name], season).assign(tributary=name)
        weeks["fry"] = fry_share(weeks["fork_length"], settings.fry_length)
        place: dict[str, Any] = {
            "route": site["route"],
            "distance_km": float(site["distance_km"]),
            "weeks": weeks["week"],
        }
        place |= {"settings": survival_settings, "seed": seed}
        living: dict[str, Any] = place | {"flow_cfs": _flows_for(survival, site["route"], flows, weeks)}
        moving: dict[str, Any] = place | {"flow_cfs": _flows_for(travel_time, site["route"], flows, weeks)}
        shares = weeks["share"].to_numpy().reshape(len(own), -1)
        smolts = shares * (1 - weeks["fry"].to_numpy().reshape(shares.shape))
        found: dict[str, Any] = {"fry_share": 1 - smolts.sum(axis=1)}
        grown = weeks["fork_length"].clip(settings.fry_length)
        for kind, lengths, weights in (("smolt", grown, smolts), ("tag", weeks["fork_length"], shares)):
            draws = predict_survival(survival, fork_lengths=lengths, **living)
            days = predict_travel_days(travel_time, fork_lengths=lengths, **moving)
            weeks[f"{kind}_survival"], weeks[f"{kind}_days"] = np.median(draws, 0), np.median(days, 0)
            yearly = _over_weeks(draws, weights)
            found |= {f"{kind}_survival": np.median(yearly, axis=0), f"{kind}_sd": logit(yearly).std(axis=0)}
        lasting = predict_survival(survival, fork_lengths=grown, sources=set(SOURCES) - {"year"}, **living)
        years.append(own.assign(**found, lasting_sd=np.log(_over_weeks(lasting, smolts)).std(axis=0)))
        tables.append(weeks[["tributary", *weeks.columns.drop("tributary")]])
    return pd.concat(years, ignore_index=True), pd.concat(tables, ignore_index=True)


def _over_weeks(draws: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each year's weighted mean `(draws, years)`, for weights `(years, weeks)`."""
    return np.asarray((draws.reshape(-1, *weights.shape) * weights).sum(axis=2) / weights.sum(axis=1))
