"""Past years at Delta entry, and the share of them that came back."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from srjpe.data.calendar import Season, week_start
from srjpe.inference._program import refuse_ignored
from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models.rearing._adults import adults_by_brood
from srjpe.models.rearing._broods import KEY
from srjpe.models.rearing._facts import rearing_facts
from srjpe.models.rearing._fry import days_of_fry, new_year
from srjpe.models.rearing._settings import RearingSettings

HISTORY = [
    *("run_year", "tributary", "median", "q10", "q90", "median_date", "trapped"),
    *("at_trap", "fry_share", "fry_survival", "headline", "passed", "note"),
]
RATES = ["run_year", "tributary", "adults", "return_rate", "at_delta", "trapped", "complete"]
TOTAL = "total"


def _draws_of(
    fit: Fit, brood: pd.Series, settings: RearingSettings, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """A brood's fish at the trap and at the Delta, and its fry's survival. None if nothing is known of it.

    An approved fit may be older than the brood. Its trap estimate is then carried down as a forecast's is.
    """
    name, year, by_tags = brood["tributary"], brood["run_year"], settings.fry_survival == "tags"
    names, years = fit.labels("tributary"), fit.labels("run_year")
    fitted = (
        name in names and year in years and (year in rearing_facts(fit)["run_years"] or not brood["trapped"])
    )
    if fitted:
        place = slice(None), names.index(name), years.index(year)
        log_fish, fry = fit["log_juveniles"][place], fit["fry_survival"][place]
    elif brood["trapped"]:
        parts, winters = new_year(fit, name, fit.size, seed), rearing_facts(fit)["winter_flow"]
        (low, high), mean = (winters["range"], winters["mean"]) if winters else ([0.0, 0.0], 0.0)
        flow = np.clip(brood["log_flow"], low, high) - mean
        fry = expit(parts["level"] + parts["luck"] + parts["flow"] * np.nan_to_num(flow))
    else:
        return None
    if brood["trapped"] and (by_tags or not fitted):
        log_fish = generator_for(seed, "past fish", name).normal(brood["log_mean"], brood["log_sd"], fit.size)
    kind, scores = "tag" if by_tags else "smolt", generator_for(seed, "past tags").standard_normal(fit.size)
    survival = expit(logit(brood[f"{kind}_survival"]) + brood[f"{kind}_sd"] * scores)
    if not by_tags:
        survival = brood["fry_share"] * fry + (1 - brood["fry_share"]) * survival
    return np.exp(log_fish), np.exp(log_fish) * survival, fry


def _arrivals(
    weeks: pd.DataFrame, fry_survival: float, season: Season, settings: RearingSettings
) -> np.ndarray:
    """Two rows: the days on which a brood's fish reach the Delta, as ordinals; and the share on each."""
    year = int(weeks["run_year"].iloc[0])
    leaving = (
        np.array([week_start(year, week, season).toordinal() for week in season.weeks])
        + season.days(year) / 2
    )
    share, fry = weeks["share"].to_numpy(), weeks["fry"].to_numpy()
    if settings.fry_survival == "tags":
        days, fish = [weeks["tag_days"].to_numpy()], [share * weeks["tag_survival"].to_numpy()]
    else:
        lengths, smolt_days = weeks["fork_length"].to_numpy(), weeks["smolt_days"].to_numpy()
        classes = days_of_fry(lengths, smolt_days, settings.growth, settings.smolt_length, 0.5)
        days = [smolt_days, *classes]
        fish = [share * (1 - fry) * weeks["smolt_survival"].to_numpy()]
        fish += [share * fry * fry_survival / len(classes)] * len(classes)
    return np.array([(leaving + np.array(days)).ravel(), np.ravel(fish) / np.sum(fish)])


def _summary(at_trap: np.ndarray, at_delta: np.ndarray, arrivals: np.ndarray) -> dict[str, object]:
    days, fish = arrivals[:, arrivals[0].argsort()]
    half = days[np.searchsorted(fish.cumsum(), fish.sum() / 2)]
    median, low, high = np.quantile(at_delta, [0.5, 0.1, 0.9])
    dated = {"median_date": date.fromordinal(int(half)).isoformat(), "at_trap": np.median(at_trap)}
    return {"median": median, "q10": low, "q90": high} | dated


def delta_history(
    fit: Fit,
    broods: pd.DataFrame,
    weeks: pd.DataFrame,
    headline: pd.Series,
    season: Season,
    settings: RearingSettings,
    seed: int,
) -> pd.DataFrame:
    """Each past year's fish at Delta entry, by tributary and for the `total` of the `headline` ones.

    The total is `trapped` only if all its tributaries were. `at_trap` is the model's median there.
    """
    if settings.fry_survival == "adults":
        refuse_ignored(fit)
    rows, weekly = [], dict(iter(weeks.groupby(KEY)))
    wanted = list(headline.index[headline])
    for year, own in broods[~broods["held_out"]].groupby("run_year"):
        counted = {}
        for _, brood in own.iterrows():
            name = brood["tributary"]
            row = brood[[*KEY, "trapped", "fry_share", "note"]].to_dict() | {"headline": name in wanted}
            if (draws := _draws_of(fit, brood, settings, seed)) is None:
                rows.append(row | {"note": "no trap, and the approved fit is too old to fill it in"})
                continue
            at_trap, at_delta, fry = draws[0], draws[1], float(np.median(draws[2]))
            arrivals = _arrivals(weekly[name, year], fry, season, settings) * [[1], [np.median(at_delta)]]
            row |= {"fry_survival": fry} if settings.fry_survival == "adults" else {}
            rows.append(row | _summary(at_trap, at_delta, arrivals))
            if row["headline"]:
                counted[name] = at_trap, at_delta, arrivals, brood["trapped"]
        if counted:
            traps, deltas, days, trapped = zip(*counted.values(), strict=True)
            gaps = {
                "WITHOUT": [name for name in wanted if name not in counted],
                "filled in at": [name for name, known in zip(counted, trapped, strict=True) if not known],
            }
            note = "; ".join(f"{words} {', '.join(names)}" for words, names in gaps.items() if names)
            total = {
                "run_year": year,
                "tributary": TOTAL,
                "trapped": not note,
                "headline": True,
                "note": note,
            }
            rows.append(total | _summary(np.sum(traps, axis=0), np.sum(deltas, axis=0), np.hstack(days)))
    return pd.DataFrame(rows, columns=HISTORY).assign(passed=fit.diagnostics.passed)


def return_rates(history: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings) -> pd.DataFrame:
    """Each brood's adults, and their share of its median at Delta entry (`at_delta`).

    Where fry survival was learnt from these adults, the rates show that the fit is coherent. They do not
    test it.
    """
    rates = history.rename(columns={"median": "at_delta"}).merge(adults_by_brood(adults, settings), on=KEY)
    return rates.assign(return_rate=rates["adults"] / rates["at_delta"])[RATES]


def well_counted(rates: pd.DataFrame) -> pd.DataFrame:
    """The rows of `return_rates` for tributaries with three broods or more. Fewer are stray records."""
    rates = rates.dropna(subset="return_rate")
    return rates[rates.groupby("tributary")["run_year"].transform("size") >= 3]


def median_broods(rates: pd.DataFrame | None) -> pd.DataFrame:
    """By tributary: the number of `broods`, their median `return_rate`, and their median adults and fish."""
    columns = ["adults", "at_delta", "return_rate"]
    if rates is None or rates.empty:
        return pd.DataFrame(columns=[*columns, "broods"], dtype=float).rename_axis("tributary")
    creeks = well_counted(rates).groupby("tributary")
    return creeks[columns].median().assign(broods=creeks.size())
