"""Fills the page: one file, with no scripts and nothing to fetch."""

import base64
import io

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from srjpe.data._timeliness import LATE, runs
from srjpe.data.calendar import week_of
from srjpe.data.problems import plural
from srjpe.data.uncounted import BLANK, NOT_DUE
from srjpe.reporting import labels
from srjpe.reporting._inspection.contents import PAST_SEASONS, Inspection, SiteSeason
from srjpe.reporting._inspection.figures import plot_overview, plot_site

_LATEST_DAYS = 14
_UNCOUNTED = {BLANK: "recaptures are blank", NOT_DUE: "recaptures not yet due"}


def _image(figure: Figure) -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=140)
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def _number(value: float) -> str:
    """As recorded, and not rounded to a few figures: the reader is checking it against a data sheet."""
    return labels.MISSING if pd.isna(value) else f"{value:,.1f}".removesuffix(".0")


def _between(first: pd.Timestamp, last: pd.Timestamp) -> str:
    return " to ".join(dict.fromkeys(map(labels.day_name, (first, last))))


def _days(one: SiteSeason) -> pd.DataFrame:
    """From the last day recorded back to the first, with the usual `low` and `high` catch of each."""
    recorded = one.recorded
    days = one.days[recorded[0] : recorded[-1]] if len(recorded) else one.days[:0]
    usual = one.usual["fish"].reindex(week_of(days.index.to_series())).round()
    odd = one.strange["date"].dt.normalize()
    return days.assign(low=usual["low"].array, high=usual["high"].array, strange=days.index.isin(odd))[::-1]


def _untried(one: SiteSeason) -> list[str]:
    """The weeks without a trial, with those in a row joined."""
    untried = pd.Series(False, one.days.index)
    for week in one.untried.itertuples():
        untried[week.first : week.last] = True
    return [_between(*span) for span in runs(untried)]


def render_page(found: Inspection) -> str:
    """The whole page."""
    environment = Environment(
        loader=PackageLoader("srjpe.reporting", "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {
        "day": labels.day_name,
        "iso": lambda day: labels.MISSING if pd.isna(day) else f"{day:%Y-%m-%d}",
        "number": _number,
        "percent": labels.percent,
        "plural": plural,
        "sentence": labels.sentence,
        "site": lambda site: labels.site_name(found.names, site),
        "spawners": labels.spawner_name,
        "tributary": labels.tributary_name,
        "uncounted": _UNCOUNTED.get,
    }
    environment.tests["known"] = pd.notna
    return environment.get_template("_inspection/page.html").render(
        found=found,
        late=LATE,
        past_seasons=PAST_SEASONS,
        latest_days=_LATEST_DAYS,
        between=_between,
        days_of=_days,
        untried=_untried,
        overview=lambda: _image(
            plot_overview(found, [labels.site_name(found.names, one.site) for one in found.sites])
        ),
        figure=lambda one: _image(plot_site(found, one)),
    )
