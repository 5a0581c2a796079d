"""Each group's weekly catch and trials, from the imported tables."""

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.data.species import _species_of
from srjpe.models._groups.labels import SPECIES, check_groups, groups_of, release_groups
from srjpe.models._groups.sharing import split_catch
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.weekly import WEEK, WeeklySettings
from srjpe.models.weekly._species import released_species
from srjpe.models.weekly.catch import _counted
from srjpe.models.weekly.settings import with_week
from srjpe.models.weekly.trials import sum_trials

_CLIPPED = "adipose_clipped"
_OF_THE_FISH = ["released", "recaptured", "fork_length", "hatchery"]


def group_catch(
    catch: pd.DataFrame,
    weekly_catch: pd.DataFrame,
    yearling_cutoffs: pd.DataFrame,
    by: str,
    settings: AbundanceSettings,
    weekly: WeeklySettings,
    season: Season,
) -> pd.DataFrame:
    """`split_catch` of the weekly catch, with each group's yearlings and clipped fish as `group_set_aside`.

    Other species, or clipped fish, are not in the weekly catch. They are added if they are what is asked for.
    """
    catch = catch[(catch["count"] > 0) & catch["site"].isin(weekly_catch["site"].unique())]
    species, counted = _species_of(catch[SPECIES], weekly.species), _counted(catch, yearling_cutoffs, weekly)
    groups = species if by == SPECIES else groups_of(catch[by], by, settings.length_breaks)
    wanted, added = species.eq(weekly.counted_species), pd.Series(False, catch.index)
    if by == SPECIES:
        wanted, added = wanted | True, ~wanted & ~catch[_CLIPPED].fillna(False).astype(bool)
    elif by == _CLIPPED:
        added = ~counted & _counted(catch.assign(**{_CLIPPED: False}), yearling_cutoffs, weekly)
        groups = (groups == "true").map({True: "clipped", False: "unclipped"})
    check_groups(groups[wanted], by, "abundance.by")
    fish = catch[["site", "count"]].assign(day=catch["date"].dt.normalize(), group=groups)
    fish = with_week(fish, catch["date"], season)

    def in_weeks(rows: pd.Series) -> pd.Series:
        sums = fish[rows].groupby(WEEK)["count"].sum().rename("fish")
        return weekly_catch.join(sums, on=WEEK)["fish"].fillna(0)

    # The weekly catch may hold only a part of the fish recorded, as where two sites share one record.
    kept = (weekly_catch["count"] / in_weeks(counted)).set_axis(pd.MultiIndex.from_frame(weekly_catch[WEEK]))
    scale = fish.join(kept.rename("kept"), on=WEEK)["kept"].where(counted & (added.any()), 1.0)
    whole = weekly_catch.assign(count=weekly_catch["count"] + in_weeks(added))
    table = split_catch(whole, fish.assign(count=fish["count"] * scale)[counted | added])
    aside = fish[wanted & ~counted & ~added].groupby([*WEEK, "group"])["count"].sum()
    # A group whose fish are all set aside still gets its rows, so that they can say so.
    absent = aside.index.droplevel(WEEK[1:]).unique().difference(table.set_index(["site", "group"]).index)
    empty = [
        whole[whole["site"] == site].assign(group=group, count=whole["count"] * 0, shared_out=0.0, named=0.0)
        for site, group in absent
    ]
    table = pd.concat([table, *empty], ignore_index=True)
    return table.join(aside.astype(float).rename("group_set_aside"), on=[*WEEK, "group"])


def group_trials(
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    record_ends: pd.DataFrame,
    by: str,
    settings: AbundanceSettings,
    weekly: WeeklySettings,
    season: Season,
) -> pd.DataFrame:
    """`sum_trials` for each `group` of releases, and for those of none, with the number of `trials`."""
    last_catch = record_ends.set_index("site")["last_catch"]
    species = released_species(releases, recaptures, weekly)
    groups = species if by == SPECIES else release_groups(releases, recaptures, by, settings.length_breaks)
    tables = []
    for group, rows in list(releases.groupby(groups, dropna=False)) or [(None, releases)]:
        own = weekly.model_copy(update={SPECIES: (group, *weekly.species)}) if by == SPECIES else weekly
        table = sum_trials(rows, recaptures, own, last_catch, season)
        # With one fish in each release, those released are the number of trials.
        each = sum_trials(rows.assign(number_released=1), recaptures, own, last_catch, season)["released"]
        tables.append(table.assign(group=pd.Series(group, table.index, dtype="str"), trials=each))
    return pd.concat(tables, ignore_index=True)


def with_conditions(
    trials: pd.DataFrame, weekly_trials: pd.DataFrame, weekly_catch: pd.DataFrame
) -> pd.DataFrame:
    """`group_trials` with each week's flow and other conditions."""
    # A week in which only another species was released has no row in the weekly trials.
    conditions = weekly_trials.drop(columns=_OF_THE_FISH, errors="ignore").set_index(WEEK)
    conditions = conditions.combine_first(weekly_catch.set_index(WEEK).filter(list(conditions)))
    return trials.join(conditions.drop(columns=list(trials), errors="ignore"), on=WEEK)
