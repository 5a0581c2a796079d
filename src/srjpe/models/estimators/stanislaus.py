"""Four of the estimators that Pilger and others (2019) compared. The fifth, TSPDE, is BT-SPAS."""

import numpy as np
import pandas as pd

from srjpe.models.estimators.efficiency import FLOW, EfficiencyModel
from srjpe.models.estimators.inputs import INTERVAL, Estimate, TrapSeason, UnsupportedError
from srjpe.models.estimators.settings import EstimatorSettings


def wyste(season: TrapSeason, settings: EstimatorSettings) -> Estimate:
    """Within-year stratified trap efficiency: a class's mean this year, else in the last that has one."""
    trials = season.all_trials
    trials = trials[trials["run_year"] <= season.run_year]
    if trials.empty:
        raise UnsupportedError("there is no efficiency trial in this season or before it")
    catch = _catch(season)
    catch["fork_length"] = catch["mean_length"]
    trials, catch, notes = _classify(trials, catch, season, settings)
    trials["efficiency"] = trials["recaptured"] / trials["released"]
    means = trials.groupby(["run_year", "flow_class", "size_class"], as_index=False)["efficiency"].mean()
    latest = means[means["efficiency"] > 0].drop_duplicates(["flow_class", "size_class"], keep="last")
    applied = _match(catch, latest, settings, notes)
    if (earlier := _share(catch, applied["run_year"] < season.run_year)) > 0:
        notes.append(f"{_percent(earlier)} of the catch uses an earlier year's trials")
    return _expand(season, catch, applied["efficiency"].to_numpy(), settings, None, notes)


def ayste(season: TrapSeason, settings: EstimatorSettings, rng: np.random.Generator) -> Estimate:
    """Among-year stratified trap efficiency: each class's mean over all years, applied to its own fish."""
    if season.other_trials.empty:
        raise UnsupportedError("needs the site's trials from other years")
    trials, catch, notes = _classify(season.all_trials, _catch(season), season, settings)
    trials["efficiency"] = _bailey(trials)
    means = trials.groupby(["flow_class", "size_class"], as_index=False)["efficiency"].mean()
    applied = _match(catch, means, settings, notes)
    return _expand(season, catch, applied["efficiency"].to_numpy(), settings, rng, notes)


def smr(season: TrapSeason, settings: EstimatorSettings, rng: np.random.Generator) -> Estimate:
    """Stratified mark-recapture: a trial's efficiency holds until the next; the first, from the start."""
    trials, catch = season.require_trials(), _catch(season)
    weekly = _bailey(trials).reindex(season.weeks.index).ffill().bfill().to_numpy()
    recaptures = trials["recaptured"].reindex(season.weeks.index).ffill().bfill().to_numpy()
    efficiency, least = weekly[catch["position"]], settings.min_recaptures_per_stratum
    weak = _share(catch.assign(catch=catch["catch"] / efficiency), recaptures[catch["position"]] < least)
    notes = [f"{_percent(weak)} of it rests on trials with under {least} recaptures"] if weak > 0.25 else []
    return _expand(season, catch, efficiency, settings, rng, notes)


def mte(
    season: TrapSeason, settings: EstimatorSettings, rng: np.random.Generator, model: EfficiencyModel
) -> Estimate:
    """Modelled trap efficiency: the best GLMM's prediction."""
    catch = _catch(season)
    values = {name: season.covariate(name)[catch["position"]] for name in model.scales}
    values["fork_length"] = catch["mean_length"].to_numpy()
    if not (values[FLOW] > 0).all():
        raise UnsupportedError("needs the season's weekly flows, all above 0")
    notes = [f"efficiency from {' + '.join(model.covariates) or 'no covariate'}"]
    notes += [f"{name} held at its mean" for name in model.covariates if np.isnan(values[name]).all()]
    if season.run_year not in model.best.year_effects:
        notes.append("too few trials for a year effect")
    tried = model.trials[FLOW]
    if (outside := _share(catch, (values[FLOW] < tried.min()) | (values[FLOW] > tried.max()))) >= 0.05:
        notes.append(f"{_percent(outside)} of the catch came at flows beyond the trials'")
    return _expand(season, catch, model.predict(values, season.run_year), settings, rng, notes)


def _bailey(trials: pd.DataFrame) -> pd.Series:
    return (trials["recaptured"] + 1) / (trials["released"] + 1)


def _catch(season: TrapSeason) -> pd.DataFrame:
    """The adjusted catch by `unit` (day if known, else week) and fork length, with the unit's mean."""
    weeks = season.weeks.assign(position=season.weeks.index, catch_length=season.filled("catch_length"))
    weeks = weeks.loc[season.sampled, ["week", "position", "effort", "catch", "catch_length"]]
    if season.daily is None:
        rows = weeks.assign(unit=weeks["position"], fork_length=np.nan)
    else:
        rows = season.daily.rename(columns={"date": "unit"}).merge(weeks.drop(columns="catch"), on="week")
        by_week = rows.groupby("week")["catch"].sum().reindex(weeks["week"], fill_value=0).to_numpy()
        if (differ := ~np.isclose(by_week, weeks["catch"])).any():
            week = weeks["week"][differ].iloc[0]
            raise UnsupportedError(f"the daily catch of week {week} does not add up to its weekly catch")
    rows["catch"] = rows["catch"] / rows["effort"]
    rows["fork_length"] = rows["fork_length"].fillna(rows["catch_length"])
    summed = (rows["fork_length"] * rows["catch"]).groupby(rows["unit"]).transform("sum", min_count=1)
    mean = summed / rows.groupby("unit")["catch"].transform("sum")
    # With no length for its week either, a day takes that of its neighbours.
    rows["mean_length"] = mean.fillna(rows["fork_length"]).interpolate(limit_direction="both")
    rows["fork_length"] = rows["fork_length"].fillna(rows["mean_length"])
    return rows.reset_index(drop=True)


def _classify(
    trials: pd.DataFrame, catch: pd.DataFrame, season: TrapSeason, settings: EstimatorSettings
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Adds `flow_class` and `size_class`. Either has one class if the trials or the catch never record it."""
    trials, catch, notes = trials.copy(), catch.copy(), []
    catch[FLOW] = season.filled(FLOW)[catch["position"]]
    flows = settings.flow_classes_cfs
    if flows is None:
        flows = tuple(season.all_trials[FLOW].dropna().quantile([0.5]))
    for label, column, limits in (("flow", FLOW, flows), ("size", "fork_length", settings.size_classes_mm)):
        known = trials[column].notna()
        if known.any() and catch[column].notna().any():
            if not known.all():
                notes.append(f"{(~known).sum()} trials without {column} left out")
            trials = trials[known].copy()
            for table in (trials, catch):
                table[f"{label}_class"] = np.digitize(table[column].astype(float), limits)
        else:
            notes.append(f"no {label} classes, for lack of {column}")
            trials[f"{label}_class"] = catch[f"{label}_class"] = -1
    if (catch[["flow_class", "size_class"]] < 0).all(axis=None):
        raise UnsupportedError("needs flows or fork lengths, for both the trials and the catch")
    return trials, catch, notes


def _match(
    catch: pd.DataFrame, classes: pd.DataFrame, settings: EstimatorSettings, notes: list[str]
) -> pd.DataFrame:
    """For each row of the catch, its class; failing that, the nearest size at the nearest flow."""
    if classes.empty:
        raise UnsupportedError("no trial that can be classed recaptured a fish")
    flow, size = (np.abs(catch[[n]].to_numpy() - classes[n].to_numpy()) for n in ("flow_class", "size_class"))
    distance = flow * (len(settings.size_classes_mm) + 1) + size
    borrowed = _share(catch, distance.min(axis=1) > 0)
    if borrowed > settings.max_borrowed_share:
        raise UnsupportedError(f"{_percent(borrowed)} of the catch is in size and flow classes with no trial")
    if borrowed > 0:
        notes.append(f"{_percent(borrowed)} of the catch uses a neighbouring class's trials")
    return classes.iloc[distance.argmin(axis=1)].reset_index(drop=True)


def _share(catch: pd.DataFrame, rows: np.ndarray | pd.Series) -> float:
    return float(catch.loc[rows, "catch"].sum() / catch["catch"].sum())


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _expand(
    season: TrapSeason,
    catch: pd.DataFrame,
    efficiency: np.ndarray,
    settings: EstimatorSettings,
    rng: np.random.Generator | None,
    notes: list[str],
) -> Estimate:
    """Catch over efficiency; with `rng`, the paper's interval from resampling the days' abundances."""
    abundance = catch["catch"] / efficiency
    weekly = abundance.groupby(catch["position"]).sum().reindex(season.weeks.index)
    weekly = weekly.fillna(0).where(season.sampled).to_numpy()
    units = abundance.groupby(catch["unit"]).sum().to_numpy()
    lower = upper = np.nan
    if rng is None:
        notes = [*notes, "the method has no interval"]
    elif len(units) < 2:
        notes = [*notes, "too few catches to bootstrap"]
    else:
        totals = rng.choice(units, (settings.bootstrap_replicates, len(units))).sum(axis=1)
        lower, upper = np.quantile(totals, INTERVAL)
        if season.daily is None:
            notes = [*notes, "the bootstrap resamples weeks, which is wider than resampling days"]
    return Estimate(units.sum(), lower, upper, weekly, tuple(notes))
