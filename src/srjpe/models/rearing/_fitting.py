"""Fits fry survival to the returning adults, and predicts their counts."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaln, expit

from srjpe.inference._program import Program, ignored_by_prediction, refuse_ignored
from srjpe.inference.fit import Fit, predictive_check
from srjpe.inference.loo import leave_one_out
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.inference.stan import Draws, sample
from srjpe.models._stand_ins import MIN_YEARS, stand_ins
from srjpe.models._stated_priors import add_note, as_normal, record_priors, unscored_note
from srjpe.models.rearing._adults import RETURNS, SPAWNERS
from srjpe.models.rearing._facts import RearingFacts, WinterFlow
from srjpe.models.rearing._settings import FlowActs, RearingSettings

PROGRAM = Path(__file__).with_name("rearing.stan")
MODEL, ALL_CREEKS = "rearing", "tributaries"
CANDIDATES: dict[FlowActs, str] = {
    "both": "flow in river and Delta",
    "river": "flow in river",
    "delta": "flow in Delta",
    "none": "null",
}
_TAILS = 4
"""The degrees of freedom of a count's error, as in the Stan program."""
_THINNING = 2
"""Hundreds of broods must each pass the check of R-hat, which takes twice the usual draws."""
_INIT_RADIUS = 0.5
_SMALLEST_VARIANCE = 1e-4
_BROOD = ("tributary", "run_year")
_VARIABLES = {
    **dict.fromkeys(("log_return_rate", "river_flow", "delta_flow", "mean_fry_level", "fry_level_sd"), ()),
    **dict.fromkeys(("year_luck_sd", "brood_luck_sd", "ocean_sd", "spawner_effect"), ()),
    **dict.fromkeys(("fry_level", "adult_sd", "brood_sd", "trap_error_z", "smolt_error_z"), ("tributary",)),
    "creek_size": ("tributary",),
    **dict.fromkeys(("log_juveniles", "fry_survival", "brood_adults"), _BROOD),
}


def _program(settings: RearingSettings) -> Program:
    return Program(PROGRAM).or_own("rearing", settings.stan_programs)


def usable_counts(broods: pd.DataFrame, adults: pd.DataFrame) -> pd.DataFrame:
    """The counts whose three broods all have a row in `broods`, and are not held out.

    `brood` is the row of the youngest. A tributary with fewer than five such counts has none.
    """
    known = broods[["tributary", "run_year"]].assign(brood=np.arange(len(broods)))[~broods["held_out"]]
    counts = adults[adults["source"] != SPAWNERS]
    for age in (3, 2, 1):
        back = known.assign(year=known["run_year"] + age)[["tributary", "year", "brood"]]
        counts = counts.drop(columns="brood", errors="ignore").merge(back)
    return counts[counts.groupby("tributary")["year"].transform("size") >= MIN_YEARS].reset_index(drop=True)


def _log_spawners(broods: pd.DataFrame, adults: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Centred log spawners and their variance. The returns fill gaps; a year with neither is average."""
    table = broods[["tributary", "run_year", "spawners", "spawner_sd"]].copy()
    for name, own in table.groupby("tributary"):
        back = adults[(adults["tributary"] == name) & (adults["source"] == RETURNS)]
        parents = pd.DataFrame({RETURNS: back["adults"].to_numpy()}, back["year"] + 1)
        found = stand_ins(own.set_index("run_year")["spawners"], parents)
        for column, values in (("spawners", found["estimate"]), ("spawner_sd", found["log_sd"])):
            table.loc[own.index, column] = own[column].fillna(own["run_year"].map(values))
    logs = pd.Series(np.log(table["spawners"].to_numpy(float)), table.index)
    by_creek = logs.groupby(table["tributary"])
    variance = (table["spawner_sd"] ** 2).fillna(by_creek.transform("var"))
    return (logs - by_creek.transform("mean")).fillna(0), variance.fillna(0)


def _prior_data(settings: RearingSettings) -> dict[str, Any]:
    """The priors, and the coordinates that follow them."""
    priors = settings._priors_in_force()
    data: dict[str, Any] = dict(priors.as_data())
    for short, name in (("rate", "log_return_rate"), ("river", "river_flow"), ("delta", "delta_flow")):
        data[f"{short}_centre"], data[f"{short}_scale"] = as_normal(priors[name])
    return data | ({"rate_scale": 0.0} if settings.return_rate_sd == 0 else {})


def stan_data(
    broods: pd.DataFrame, counts: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings
) -> dict[str, Any]:
    """The inputs of `rearing.stan`. `counts` are the rows of `adults` to fit, from `usable_counts`."""
    creek, names = pd.factorize(broods["tributary"])
    year, years = pd.factorize(broods["run_year"])
    by_creek = broods.groupby(creek)
    flow = broods.groupby(year)["log_flow"].first().astype(float)
    log_spawners, spawner_variance = _log_spawners(broods, adults)
    own_variance = (broods["log_sd"] ** 2 - broods["shared_sd"] ** 2).clip(_SMALLEST_VARIANCE)
    vectors = {
        "log_spawners": log_spawners,
        "spawner_variance": spawner_variance,
        "fry_share": broods["fry_share"],
        "smolts_arriving": (1 - broods["fry_share"]) * broods["smolt_survival"],
        "smolt_sd": by_creek["lasting_sd"].mean(),
        "flow": flow - flow.mean(),
        "trapped": broods["trapped"],
        "log_estimate": broods["log_mean"],
        "own_variance": own_variance,
        "shared_sd": broods["shared_sd"],
        "usual_log_estimate": by_creek["log_mean"].mean(),
        "usual_shared_sd": by_creek["shared_sd"].mean(),
        "log1p_adults": np.log1p(counts["adults"]),
        "count_variance": counts["log_sd"] ** 2,
        "not_yearlings": counts["tributary"].map(settings.not_yearlings),
        "ages": np.array(settings.ages),
    }
    gauged = flow.notna().any()
    data = {name: np.nan_to_num(np.asarray(values, float)) for name, values in vectors.items()}
    return (
        data
        | _prior_data(settings)
        | {
            "C": len(names),
            "Y": len(years),
            "B": len(broods),
            "A": len(counts),
            "E": int(broods["trapped"].sum()),
            "estimated": np.flatnonzero(broods["trapped"]) + 1,
            "creek": creek + 1,
            "year": year + 1,
            "counted_creek": creek[counts["brood"].to_numpy(int)] + 1,
            "age_2_brood": counts["brood"].to_numpy(int) + 1,
            "flow_in_river": int(gauged and settings.flow in ("both", "river")),
            "flow_in_delta": int(gauged and settings.flow in ("both", "delta")),
        }
    )


def sample_rearing(
    broods: pd.DataFrame,
    counts: pd.DataFrame,
    adults: pd.DataFrame,
    settings: RearingSettings,
    sampler: Sampler,
) -> Fit:
    """The posterior, with what a forecast needs of it in `info`."""
    program, data = _program(settings), stan_data(broods, counts, adults, settings)
    fit = sample(
        program,
        data,
        sampler.at_least(draws=_THINNING * sampler.draws),
        model=MODEL,
        key=ALL_CREEKS,
        candidate=CANDIDATES[settings.flow],
        variables=_VARIABLES,
        coords={name: broods[name].unique().tolist() for name in _BROOD},
        init_radius=_INIT_RADIUS,
        sizes={"C": "tributary", "Y": "run_year"},
    )
    fit.posterior = fit.posterior.isel(draw=slice(None, None, _THINNING))
    flow = broods.groupby("run_year")["log_flow"].first().dropna()
    winters = WinterFlow(route=broods["flow_route"].iloc[0], mean=flow.mean(), range=[flow.min(), flow.max()])
    priors = settings._priors_in_force()
    free = {"log_return_rate": "rate_scale", "river_flow": "flow_in_river", "delta_flow": "flow_in_delta"}
    own = [name for name in type(priors).model_fields if name not in free or data[free[name]]]
    record_priors(fit, program, priors, {name: name for name in own})
    fit.settings["flow"] = settings.flow
    if "log_return_rate" in fit.settings["priors"] or not data["rate_scale"]:
        fit.settings["return_rate"] = float(f"{np.exp(data['rate_centre']):.6g}")
    if program.edited and not data["rate_scale"]:
        add_note(
            fit, f"rearing.return_rate_sd is 0, which fixes the rate whatever prior {program.label} has."
        )
    level = as_normal(priors["mean_fry_level"])[0]
    if program.edited and counts.empty:  # the fit is then the prior, whatever the edit made of it
        level = float(np.median(fit["mean_fry_level"]))
    facts = RearingFacts(
        run_years=sorted(set(broods.loc[broods["trapped"], "run_year"].tolist())),
        counts={str(name): int(size) for name, size in counts["tributary"].value_counts().items()},
        winter_flow=winters if len(flow) else None,
        fry_length=settings.fry_length,
        prior_fry_survival=float(f"{expit(level):.6g}"),
        complexity={"none": 0, "both": 2}.get(settings.flow, 1),
    )
    fit.info |= facts
    return fit


def _centres(by_brood: np.ndarray, counts: pd.DataFrame, settings: RearingSettings) -> np.ndarray:
    """The log of one more than each count's expected adults, from draws whose last axis is the broods."""
    rows = counts["brood"].to_numpy(int)
    expected = sum(share * by_brood[..., rows - older] for older, share in enumerate(settings.ages))
    return np.asarray(np.log1p(expected / counts["tributary"].map(settings.not_yearlings).to_numpy(float)))


def sample_hidden(
    broods: pd.DataFrame,
    seen: pd.DataFrame,
    hidden: pd.DataFrame,
    adults: pd.DataFrame,
    settings: RearingSettings,
    sampler: Sampler,
) -> Fit:
    """A fit to the counts `seen`, which keeps and checks only what predicts the `hidden` ones."""

    def kept(draws: Draws) -> Draws:
        return {"centre": _centres(draws["brood_adults"], hidden, settings), "adult_sd": draws["adult_sd"]}

    return sample(
        _program(settings),
        stan_data(broods, seen, adults, settings),
        sampler,
        model=MODEL,
        key=f"without {hidden['year'].min()}",
        candidate=CANDIDATES[settings.flow],
        variables={"centre": ("count",), "adult_sd": ("tributary",)},
        coords={"count": hidden.index.tolist(), "tributary": broods["tributary"].unique().tolist()},
        init_radius=_INIT_RADIUS,
        derive=(["brood_adults", "adult_sd"], kept),
    )


def predict_counts(
    fit: Fit, counts: pd.DataFrame, settings: RearingSettings, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draws `(draws, counts)` of the log of one more than each count, and the log density of what it was."""
    refuse_ignored(fit)
    if "centre" in fit.posterior:
        centre = fit["centre"]
    else:
        centre = _centres(fit["brood_adults"].reshape(fit.size, -1), counts, settings)
    creek = pd.Index(fit.labels("tributary")).get_indexer(pd.Index(counts["tributary"]))
    scale = np.hypot(fit["adult_sd"][:, creek], counts["log_sd"].to_numpy(float))
    errors = generator_for(seed, "adults", fit.name).standard_t(_TAILS, centre.shape)
    scores = (np.log1p(counts["adults"].to_numpy(float)) - centre) / scale
    density = (
        -(_TAILS + 1) / 2 * np.log1p(scores**2 / _TAILS)
        - np.log(scale * _TAILS**0.5)
        - betaln(0.5, _TAILS / 2)
    )
    return centre + scale * errors, density


def fit_rearing(
    broods: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings, sampler: Sampler
) -> Fit:
    """Fry survival in every tributary and year, from `follow_past_years` and `returning_adults`.

    With no adults to fit, the result is the prior. The scores are approximate: see `compare_rearing`.
    A program with an edit that prediction would ignore is fitted, and not scored.
    """
    counts = usable_counts(broods, adults)
    fit = sample_rearing(broods, counts, adults, settings, sampler)
    if ignored := ignored_by_prediction(fit):
        add_note(fit, unscored_note(ignored))
    elif len(counts):
        predicted, density = predict_counts(fit, counts, settings, sampler.seed)
        labels = list(counts["tributary"] + " " + counts["year"].astype(str))
        fit.keep_pointwise(predicted, density)
        observed = np.log1p(counts["adults"].to_numpy())
        fit.observations = predictive_check(labels, observed, predicted).join(leave_one_out(density))
        fit.settings["caveat"] = "scored without refitting, which flatters it; the compare pipeline refits"
    return fit
