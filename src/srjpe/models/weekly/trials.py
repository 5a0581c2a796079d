"""Efficiency trials by week of release."""

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.data.uncounted import why_uncounted
from srjpe.models.weekly._first_week import with_first_week
from srjpe.models.weekly._species import of_counted_species
from srjpe.models.weekly.settings import WEEK, WeeklySettings, with_week

_RELEASE = ["stream", "site", "release_id"]


def sum_trials(
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    settings: WeeklySettings | None = None,
    last_catch: pd.Series | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """`released` and `recaptured` by week, with the released fish's `fork_length` and `hatchery` share.

    The last two are missing unless a release of that week recorded them. `last_catch` is the last day of each
    site's record, which tells whether a release's recaptures are due.
    """
    settings = settings or WeeklySettings()
    releases, recaptures = of_counted_species(releases, recaptures, settings)
    if not settings.keep_flagged_releases:
        releases = releases[releases["include_in_analysis"].fillna(True).astype(bool)]
    if not settings.keep_uncounted_releases:
        releases = releases[why_uncounted(releases, recaptures, last_catch) == ""]
    recaptured = recaptures.groupby(_RELEASE)["count"].sum().rename("recaptured")
    rows = with_week(releases, releases["date_released"], season).sort_values("date_released", kind="stable")
    rows = rows.join(recaptured, on=_RELEASE)
    # A release entered on several rows has its recaptures counted once.
    rows["recaptured"] = rows["recaptured"].fillna(0).mask(rows.duplicated(_RELEASE), 0)
    rows["released"] = rows["number_released"]
    weekly = rows.groupby(WEEK)[["released", "recaptured"]].sum().round().astype("int64")
    traits = {
        "fork_length": rows["median_fork_length_released"].where(lambda length: length > 0),
        "hatchery": rows["origin"].str.lower().map({"natural": 0.0, "hatchery": 1.0}).astype(float),
    }
    weeks = [rows[name] for name in WEEK]
    for name, values in traits.items():
        weight = rows["released"].where(values.notna())
        weekly[name] = (values * weight).groupby(weeks).sum() / weight.groupby(weeks).sum(min_count=1)
    return with_first_week(weekly.reset_index(), season)
