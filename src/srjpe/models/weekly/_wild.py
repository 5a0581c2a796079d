"""The weekly tables of wild fish, at the sites where only a stated share of hatchery fish are clipped."""

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.models._hatchery.shares import ShareClipped
from srjpe.models._hatchery.weeks import wild_lengths, with_wild_count
from srjpe.models.weekly.catch import sum_weeks, summarise_catch
from srjpe.models.weekly.settings import WEEK, WeeklySettings


def without_hatchery_fish(
    weekly: pd.DataFrame,
    lengths: pd.DataFrame,
    catch: pd.DataFrame,
    yearling_cutoffs: pd.DataFrame,
    settings: WeeklySettings,
    season: Season | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The weekly catch and the measured lengths, less the hatchery fish that were not clipped."""
    if not settings.share_clipped:
        return weekly, lengths
    shares = _by_site(catch, settings)
    here = catch[catch["site"].isin(shares)]
    if here["adipose_clipped"].isna().all():
        raise SrjpeError(
            f"weekly.share_clipped is set, but the catch at {', '.join(shares)} does not say which fish were "
            "clipped. Import it with a column adipose_clipped, or remove the setting."
        )
    clipped = here["adipose_clipped"].fillna(False).astype(bool)
    as_counted = here.assign(count=here["count"].where(clipped, 0), adipose_clipped=False)
    once = settings.model_copy(update={"drop_days_with_only": ()})
    days, of_clipped = summarise_catch(as_counted, yearling_cutoffs, once, season)
    weekly = with_wild_count(weekly, sum_weeks(days, season).set_index(WEEK)["count"], shares)
    return weekly, wild_lengths(lengths, of_clipped, weekly)


def _by_site(catch: pd.DataFrame, settings: WeeklySettings) -> dict[str, dict[str, ShareClipped]]:
    """Each site's shares: its own, or else its stream's."""
    stated, streams = settings.share_clipped, dict(catch.groupby("site")["stream"].first())
    places = sorted({*streams, *streams.values()})
    if unknown := [place for place in stated if place not in places]:
        raise SrjpeError(
            f"weekly.share_clipped names {unknown[0]}, which has no catch. Choose from {', '.join(places)}."
        )
    shares = {
        site: own for site, stream in streams.items() if (own := stated.get(site) or stated.get(stream))
    }
    if kept := [streams[site] for site in shares if streams[site] in settings.keep_clipped_in]:
        raise SrjpeError(
            f"weekly.keep_clipped_in counts the clipped fish of {kept[0]} as wild, and weekly.share_clipped "
            "as hatchery fish. Take it out of one of them."
        )
    return shares
