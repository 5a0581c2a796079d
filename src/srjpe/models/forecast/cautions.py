"""What a reader must know before trusting a forecast, ranked by how far it could move the answer."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, week_end, week_start
from srjpe.inference.fit import Fit, Fits
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.abundance._support import BORROWED, UNRELIABLE, flagged_seasons, without
from srjpe.models.forecast._caution import Caution as Caution
from srjpe.models.forecast._caution import _name
from srjpe.models.forecast._caution import names_of as names_of
from srjpe.models.forecast._coverage_cautions import not_covered
from srjpe.models.forecast._origins import not_as_shipped
from srjpe.models.forecast._past_cautions import hindsight, lower_traps, productivity
from srjpe.models.forecast._survival_cautions import survival_cautions, too_few_for_the_adults
from srjpe.models.forecast.migration import journey_for
from srjpe.models.forecast.production import rounded
from srjpe.models.forecast.settings import AVERAGE_YEAR
from srjpe.models.forecast.stakes import Stakes, share_words
from srjpe.models.rearing import RearingSettings
from srjpe.models.spring_run import PlausibilitySettings
from srjpe.models.spring_run._flags import listed_seasons

COLUMNS = ["topic", "tributary", "message", "size", "rank"]
CAP_WARNING = 0.1
"""The share of an estimate within 10% of its cap at which the cap, not the data, starts to set it."""
IMPUTED_WARNING = 0.2
"""The share of an estimate in unfished time, or of its hours assumed, that is worth a reader's notice."""
DISAGREEMENT = 3.0
"""The factor between what the spawners and the catch each predict at which a reader would wonder."""
REFIT_DUE = "refit due"
_LATER_CATCH = "later catch"
_BEYOND_THE_EGGS = "beyond the eggs"
"""However little it moves the total, it is said wherever the tributary's own figure is."""


def _withdrawn(imports: str) -> Iterator[Caution]:
    if imports:
        message = f"Do not use this forecast: it rests on {imports}. `srjpe status` says how to mend it."
        yield Caution("withdrawn import", "", message)


def _not_used(later_catch: date | None, as_of: str) -> Iterator[Caution]:
    if later_catch:
        message = f"Catch after {as_of} is not used, though it runs to {later_catch}. `srjpe update` uses it."
        yield Caution(_LATER_CATCH, "", message, 0.0)


def _unbounded(fits: Sequence[Fit], refit_reasons: Sequence[str], stakes: Stakes) -> Iterator[Caution]:
    if stakes.missing:
        count = f"{len(stakes.missing)} of its {len(stakes.tributaries)} tributaries"
        yield Caution(
            "incomplete", "", f"The total is INCOMPLETE. It lacks {count}: {names_of(stakes.missing)}."
        )
    if failed := [fit for fit in fits if not fit.diagnostics.passed]:
        first = f"{failed[0].model} {failed[0].name}: {failed[0].diagnostics.problems[0]}"
        others = " fits.csv lists the others." * (len(failed) > 1)
        message = f"{len(failed)} of {len(fits)} fits FAILED their diagnostics ({first}).{others}"
        yield Caution("failed fit", "", message)
    if refit_reasons:
        yield Caution(REFIT_DUE, "", f"A full refit (`srjpe run`) is due: {'; '.join(refit_reasons)}.")


def _inherited(status: pd.DataFrame, fits: Sequence[Fit]) -> Iterator[Caution]:
    count = int((status["made_under"] == "0.1.0's default").sum()) if "made_under" in status else 0
    if count and not any(fit.model == "abundance" and "cap" in abundance_facts(fit) for fit in fits):
        message = (
            f"{count} of the approved fits come from the capped trap estimates of srjpe 0.1.0, and this "
            "season's are not capped. Approve the new fits, or use method=cut."
        )
        yield Caution("approved earlier", "", message)


def _counted_twice(
    status: pd.DataFrame, weekly_catch: pd.DataFrame | None, sites: pd.DataFrame, stakes: Stakes
) -> Iterator[Caution]:
    if weekly_catch is None or "summed_share" not in weekly_catch or "made_under" not in status:
        return
    split = sites.loc[sites["site"].isin(weekly_catch.dropna(subset="summed_share")["site"]), "tributary"]
    old = status[(status["made_under"] != "") & (status["model"] == "stock_recruit")]
    if names := sorted(set(old["key"]) & set(split)):
        share = sum(map(stakes.share, names))
        message = (
            f"The approved stock-recruit fits for {names_of(names)}, {share_words(share)} of the total, are "
            "from an earlier srjpe, which counted their shared catch twice. Approve the new fits."
        )
        yield Caution("approved earlier", "", message, share)


def _unapproved(status: pd.DataFrame) -> Iterator[Caution]:
    if waiting := int((status["status"] != "approved").sum()):
        message = f"{waiting} of the {len(status)} fits behind this forecast are not approved."
        if (
            waiting == 1
            and "model" in status
            and len(status.query("model == 'rearing' and status != 'approved'"))
        ):
            message = "Fry survival is not approved, as the other fits are. Use `srjpe approve rearing`."
        if "approved_instead" in status and (passed_over := int((status["approved_instead"] != "").sum())):
            message += (
                f" For {passed_over} of them another fit is approved. To forecast from the approved fits, "
                "set `use_approved: true`."
            )
        yield Caution("unapproved", "", message, 0.0)


def _fallbacks(evidence: pd.DataFrame, stakes: Stakes) -> Iterator[Caution]:
    for name, whole in evidence[["tributary", "note"]].to_numpy():
        if not (note := without(without(whole, UNRELIABLE), BORROWED)):  # those have cautions of their own
            continue
        change = stakes.if_high(name)
        effect = stakes.moves("At the top of its range", name, change)
        yield Caution("fallback", name, f"{_name(name)}: {note}. {effect}", change)


def _unsupported(to_date: pd.DataFrame, years: pd.DataFrame, stakes: Stakes) -> Iterator[Caution]:
    """Trap estimates that their trials do not support: the fish so far, and past seasons left out for it."""
    for name, now in to_date.groupby("tributary", sort=False):
        counted = name in stakes.tributaries
        for _, _, reason in flagged_seasons(now, UNRELIABLE):
            message = (
                f"Do not rely on {_name(str(name))}'s fish so far, or on a forecast from them: {reason}."
            )
            outside = "" if counted else " It is not in the total."
            yield Caution(
                "unreliable trap estimate", str(name), message + outside, np.nan if counted else 0.0
            )
    if "flag" not in years or years.empty:
        return
    # A season that is listed for exclusion would be left out whatever its trials.
    for name, rows in years[years["left_out"].str.startswith(UNRELIABLE)].groupby("tributary"):
        reasons = [f"{when}: {reason}." for _, when, reason in flagged_seasons(rows, UNRELIABLE)]
        message = (
            f"The forecast does not learn from {len(rows)} of {_name(str(name))}'s past seasons, whose trap "
            f"estimates are unreliable. {' '.join(reasons[:1])}"
        ) + " broods.csv has the other reasons." * (len(reasons) > 1)
        size = np.nan if name in stakes.missing else 0.0
        yield Caution("unreliable trap estimate", str(name), message, size)


def _borrowed(to_date: pd.DataFrame, years: pd.DataFrame, stakes: Stakes) -> Iterator[Caution]:
    """One caution for each tributary whose forecast uses a trap with too few trials of its own."""
    used = pd.concat([to_date, years[years["left_out"] == ""]]) if "flag" in years else to_date
    for key, rows in used.groupby("tributary", sort=False):
        for _, _, reason in flagged_seasons(rows, BORROWED)[:1]:
            change = stakes.if_high(name := str(key))
            message = f"{_name(name)}: {reason}. {stakes.moves('At the top of its range', name, change)}"
            yield Caution("borrowed trials", name, message, change)


def _disagreements(evidence: pd.DataFrame, to_date: pd.DataFrame, stakes: Stakes) -> Iterator[Caution]:
    """Sized as if the spawners were right, though a season cannot be smaller than its fish so far."""
    so_far = to_date.set_index("tributary")["median"]
    for row in evidence.dropna(subset=["share_mean", "spawners"]).to_dict("records"):
        name = row["tributary"]
        spawners, catch = (stakes.fish(name, estimator=kind) for kind in ("stock_recruit", "inseason"))
        if spawners > 0 and catch > 0 and abs(np.log(spawners / catch)) > np.log(DISAGREEMENT):
            change = stakes.if_instead(name, max(spawners, passed := so_far.get(name, 0.0)))
            case = (
                "With no more than have already passed" if passed > spawners else "If the spawners are right"
            )
            message = (
                f"{_name(name)}'s catch points to {rounded(catch)} juveniles, its spawners to "
                f"{rounded(spawners)}. "
            ) + stakes.moves(case, name, change)
            yield Caution("disagreement", name, message, abs(change))


def _beyond_the_eggs(eggs: Mapping[str, float], most: float, stakes: Stakes) -> Iterator[Caution]:
    for name, laid in eggs.items():
        if (fish := stakes.fish(name)) > most * laid > 0:
            change = stakes.if_instead(name, most * laid)
            message = (
                f"{_name(name)}'s {rounded(fish)} juveniles are too many for its spawners' {rounded(laid)} "
                "eggs. The adults were undercounted, or the trap's figure is high. "
            ) + stakes.moves(f"Had {share_words(most)} of the eggs survived", name, change)
            yield Caution(_BEYOND_THE_EGGS, name, message, abs(change))


def _listed_by_then(
    excluded: pd.DataFrame, weekly_catch: pd.DataFrame | None, as_of: str, season: Season | None
) -> pd.Series:
    """The seasons listed for exclusion. One that counts more weeks than had been sampled was listed later."""
    if weekly_catch is not None and "number_weeks" in excluded and len(excluded):
        key, day = ["site", "run_year"], date.fromisoformat(as_of)
        weeks = weekly_catch.dropna(subset="count").merge(excluded[key].drop_duplicates())
        begun = [
            week_start(*week, season) <= day for week in zip(weeks["run_year"], weeks["week"], strict=True)
        ]
        sampled = excluded.join(weeks.loc[begun].groupby(key).size().rename("sampled"), on=key)["sampled"]
        excluded = excluded[excluded["number_weeks"].astype(float).fillna(0) <= sampled.fillna(0)]
    return listed_seasons(excluded)


def _this_season(to_date: pd.DataFrame, listed: pd.Series, stakes: Stakes) -> Iterator[Caution]:
    """Parts of the fish so far that were not observed. Each is sized by a stated case."""
    doubts = {
        "share_imputed": ("imputed", "{} of {}'s fish so far are filled in for times when the trap was out"),
        "share_hours_assumed": ("effort assumed", "{} of {}'s trapping hours are assumed, not recorded"),
        "share_at_cap": ("at cap", "{} of {}'s fish so far are in weeks held down by the cap"),
    }
    for row in to_date[to_date["weeks"] > 0].to_dict("records"):
        name = row["tributary"]
        for column, (topic, words) in doubts.items():
            if (share := row.get(column, 0)) >= (CAP_WARNING if topic == "at cap" else IMPUTED_WARNING):
                hours = topic == "effort assumed"
                more = row["median"] * share * (0.25 if hours else 1)
                change = stakes.if_instead(name, stakes.fish(name) + more)
                case = "Were they a fifth fewer" if hours else "Were they twice as many"
                message = (
                    f"{words.format(share_words(share), _name(name))}. {stakes.moves(case, name, change)}"
                )
                yield Caution(topic, name, message, change)
        if (season := (row["site"], row["run_year"])) in listed.index:
            change = stakes.if_high(name)
            message = (
                f"{_name(name)}'s season is used, though it is listed for exclusion ({listed[season]}). "
            ) + stakes.moves("At the top of its range", name, change)
            yield Caution("excluded year", name, message, change)


def _ungauged(
    weekly_catch: pd.DataFrame | None, to_date: pd.DataFrame, stakes: Stakes, season: Season | None = None
) -> Iterator[Caution]:
    """Capture probability follows flow, so the fish of a week that was given the usual flow are in doubt."""
    if weekly_catch is None or "flow_filled" not in weekly_catch:
        return
    if "flow_cfs" in weekly_catch and weekly_catch["flow_cfs"].isna().all():  # then nothing follows flow
        return
    for row in to_date[to_date["catch"] > 0].dropna(subset="median").to_dict("records"):
        name, year = row["tributary"], row["run_year"]
        own = weekly_catch[(weekly_catch["site"] == row["site"]) & (weekly_catch["run_year"] == year)]
        ended = np.array([week_end(year, week, season).isoformat() <= row["as_of"] for week in own["week"]])
        if (share := own["count"][own["flow_filled"] & ended].sum() / row["catch"]) >= IMPUTED_WARNING:
            change = stakes.if_instead(name, stakes.fish(name) + row["median"] * min(share, 1) / 2)
            message = (
                f"{share_words(min(share, 1))} of {_name(name)}'s catch is from weeks with no recorded flow "
                "(try `srjpe download --flows`). "
            ) + stakes.moves("Were those weeks' fish half as many again", name, change)
            yield Caution("flow assumed", name, message, change)


def _capped(fits: Sequence[Fit], years: pd.DataFrame, stakes: Stakes) -> Iterator[Caution]:
    if any(fit.model == "abundance" and "cap" in abundance_facts(fit) for fit in fits):
        past = years[years["left_out"] == ""].groupby("tributary")["share_at_cap"].mean()
        share = sum(stakes.share(str(name)) * value for name, value in past.items())
        message = (
            "These settings put a cap on each week's abundance, which the default model does not. In past "
            f"years it held down the weeks with {share_words(share)} of the fish."
        )
        yield Caution("at cap", "", message, share)


def _duplicated(
    weekly_catch: pd.DataFrame | None, years: pd.DataFrame, to_date: pd.DataFrame, stakes: Stakes
) -> Iterator[Caution]:
    """One caution for all the creeks whose past years rest on records that another site has too."""
    if weekly_catch is None or "count_duplicated" not in weekly_catch:
        return
    seasons = weekly_catch.groupby(["site", "run_year"])[["count", "count_duplicated"]].sum()
    split = "summed_share" in weekly_catch and weekly_catch["summed_share"].notna().any()
    doubtful = (seasons["count_duplicated"] > IMPUTED_WARNING * seasons["count"]).rename("doubtful")
    used = years[(years["left_out"] == "") & years["tributary"].isin(stakes.tributaries)]
    used = used.join(doubtful, on=["site", "run_year"])
    if not (names := list(used.loc[used["doubtful"].eq(True), "tributary"].unique())):
        return
    halved = []
    for name in names:
        so_far = to_date.loc[to_date["tributary"] == name, "median"].sum()
        to_come = max(np.nan_to_num(stakes.fish(name) - so_far), 0)
        halved.append(-stakes.if_instead(name, stakes.fish(name) - to_come / 2))
    change = max(halved) if split else sum(halved)
    theirs = used.loc[used["tributary"].isin(names), "doubtful"].eq(True)
    doubt = (
        "rest on a catch that was recorded for two sites together, and split by a model. With half of one's"
        if split
        else "have records that another site has too. With half their"
    )
    message = (
        f"{theirs.sum()} of the {len(theirs)} past seasons used for {names_of(names)} {doubt} "
        f"fish to come, the total would be {share_words(change)} lower."
    )
    yield Caution("duplicated catch", names[0] if len(names) == 1 else "", message, change)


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
    jpe: pd.DataFrame | None = None,
    weekly_catch: pd.DataFrame | None = None,
    adults: pd.DataFrame | None = None,
    rearing: RearingSettings | None = None,
    return_rates: pd.DataFrame | None = None,
    withdrawn: str = "",
    later_catch: date | None = None,
    eggs: Mapping[str, float] | None = None,
    plausibility: PlausibilitySettings | None = None,
    others: Iterable[Caution] = (),
    season: Season | None = None,
    one_run: bool = False,
) -> pd.DataFrame:
    """The cautions on the run year's latest forecast, the largest `size` first. Sizes need `jpe`.

    `journeys` are those of that forecast, or else of `migration_draws`.
    The forecast is held against the `adults`, from `returning_adults`, and the past `return_rates`.
    `withdrawn` names any withdrawn import that it rests on, and `later_catch` the last day of any catch that
    came too late for it. `eggs` are those of each tributary's spawners, where they were counted.
    `others` are ranked with the rest. With `one_run`, none speaks of spring or fall run.
    """
    as_of, stakes, fits = to_date["as_of"].max(), Stakes(jpe), list(fits)
    latest = evidence[(evidence["scenario"] != AVERAGE_YEAR) & (evidence["as_of"] == as_of)]
    now = to_date[to_date["as_of"] == as_of]
    run_year = int(now["run_year"].max())
    journeys = {name: journey_for(journeys, name, str(run_year), as_of) for name in journeys}
    every_year = years.reindex(columns=years.columns.union(["tributary", "site", "run_year", "left_out"]))
    years = every_year[every_year["run_year"] < run_year]
    adults = None if adults is None or adults.empty else adults[adults["year"] < run_year]
    rows = [
        *_withdrawn(withdrawn),
        *others,
        *too_few_for_the_adults(jpe, adults, rearing or RearingSettings(), stakes, return_rates),
        *_unsupported(now, years, stakes),
        *_unbounded(fits, refit_reasons, stakes),
        *hindsight(every_year, run_year),
        *_inherited(status, fits),
        *_counted_twice(status, weekly_catch, sites, stakes),
        *survival_cautions(journeys, stakes),
        *_disagreements(latest, now, stakes),
        *_beyond_the_eggs(
            eggs or {}, (plausibility or PlausibilitySettings()).max_egg_to_trap_survival, stakes
        ),
        *_fallbacks(latest, stakes),
        *_borrowed(now, years, stakes),
        *not_covered(now, years, stakes),
        *_this_season(now, _listed_by_then(excluded, weekly_catch, as_of, season), stakes),
        *_ungauged(weekly_catch, now, stakes, season),
        *_capped(fits, years, stakes),
        *lower_traps(checks, years, now, sites, stakes, one_run),
        *productivity(checks, years, now, stakes),
        *_duplicated(weekly_catch, years, now, stakes),
        *_not_used(later_catch, as_of),
        *not_as_shipped(status, fits),
        *_unapproved(status),
    ]
    table = pd.DataFrame(rows, columns=COLUMNS[:-1]).astype({"size": float})
    table = table.sort_values("size", ascending=False, na_position="first", kind="stable", ignore_index=True)
    return table.assign(rank=table.index + 1)
