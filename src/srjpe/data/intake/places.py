"""From the names that programmes give their sites and traps to the stored ones. Nothing is guessed."""

import difflib
import re
from collections.abc import Callable, Sequence

import pandas as pd

from srjpe.data.intake.reading import Batch
from srjpe.data.intake_settings import IntakeSettings
from srjpe.data.problems import Problem, Report
from srjpe.errors import SrjpeError

_GENERIC = re.compile(r"\b(rsts?|rotary screw traps?|screw traps?|traps?|e test|release|site)\b")
_REMEDY = "Correct it, give --site NAME, add it to intake.site_aliases in conf, or import a sites table."


def name_key(name: str) -> str:
    """A name without letter case, punctuation, or words such as `RST` and `release site`."""
    words = re.sub(r"[\W_]+", " ", name.lower().replace("'", ""))
    return "".join(_GENERIC.sub("", words).split()) or words


class Places:
    """The known sites, with their streams, traps and other names."""

    def __init__(self, sites: pd.DataFrame, site_lookup: pd.DataFrame, settings: IntakeSettings) -> None:
        lookup = site_lookup[site_lookup["site"].notna() & (site_lookup["site"] != "not recorded")]
        self.streams = dict(zip(lookup["site"], lookup["stream"], strict=True))
        self.streams |= dict(zip(sites["site"], sites["tributary"], strict=True))
        self.groups = dict(zip(lookup["site"], lookup["site_group"], strict=True))
        titles = sites.dropna(subset="name")
        names = dict(zip(titles["name"], titles["site"], strict=True))
        names |= {alias: site.lower() for alias, site in settings.site_aliases.items()}
        names |= {site: site for site in self.streams}
        self._sites = {name_key(name): site for name, site in names.items() if site in self.streams}
        traps = lookup.dropna(subset="subsite")
        self._traps = {(site, name_key(trap)): trap for site, trap in traps[["site", "subsite"]].to_numpy()}
        for site, aliases in settings.trap_aliases.items():
            self._traps |= {(site.lower(), name_key(alias)): trap.lower() for alias, trap in aliases.items()}
        self._known_traps = {(site, trap) for (site, _), trap in self._traps.items()}
        self.ignored = {name_key(name) for name in settings.ignored_sites}
        self.stated = self.site(settings.site) if settings.site else None
        if settings.site and not self.stated:
            raise SrjpeError(
                f"There is no site {settings.site!r}. The nearest is {self.nearest(settings.site)!r}; "
                f"the sites are {', '.join(sorted(self.streams))}."
            )

    def site(self, name: str) -> str | None:
        """The site with this name or alias."""
        return name if name in self.streams else self._sites.get(name_key(name))

    def only_site_on(self, stream: str) -> str | None:
        """A stream's site, if it has just one."""
        sites = [site for site, its in self.streams.items() if name_key(its) == name_key(stream)]
        return sites[0] if len(sites) == 1 else None

    def trap(self, site: str, name: str) -> str:
        """A trap's stored name. A new trap keeps its own."""
        if (site, name) in self._known_traps:
            return name
        return self._traps.get((site, name_key(name)), site if name_key(name) == name_key(site) else name)

    def nearest(self, name: str) -> str:
        """The site whose name or alias is most like this one."""
        key = name_key(name)
        within = [known for known in self._sites if len(known) > 4 and known in key]
        return self._sites[difflib.get_close_matches(key, within or self._sites, n=1, cutoff=0)[0]]


def place_batches(batches: Sequence[Batch], places: Places, report: Report) -> None:
    """Gives each row its site, stream and trap, and leaves out, as errors, the rows that have none."""
    for batch in sorted(batches, key=lambda batch: batch.table == "releases"):
        _leave_out_ignored(batch, places, report)
        rows = batch.rows
        site = _each(rows["site"], places.site)
        if "site" not in batch.headings:
            site = site.fillna(_each(rows["stream"].where(rows["site"].isna()), places.only_site_on))
        if places.stated:
            text = f"the rows name another site, and --site puts them at {places.stated}"
            moved = Problem("warning", "site_overridden", text, "Check that this is meant.", batch.table)
            report.add(moved, site[site.notna() & (site != places.stated)])
            site = pd.Series(places.stated, index=rows.index, dtype="str")
        elif batch.table == "releases" and batch.layout.is_export:
            site = _site_of_recapture(batch, site, batches, places, report)
        _report_unknown(batch, site, places, report)
        stream = _each(site, places.streams.get)
        if not places.stated:
            _report_other_stream(batch, stream, places, report)
        group = rows["site_group"].mask(bool(places.stated) & rows["site_group"].notna())
        if group.hasnans:
            group = group.fillna(_each(site, places.groups.get))
        rows = rows.assign(site=site, stream=stream, site_group=group)
        rows["subsite"] = _traps(rows, places) if batch.layout.source != "standard" else rows["subsite"]
        batch.rows = rows[site.notna()] if site.hasnans else rows


def _leave_out_ignored(batch: Batch, places: Places, report: Report) -> None:
    site = batch.rows["site"]
    ignored = site.isin([name for name in site.dropna().unique() if name_key(name) in places.ignored])
    if ignored.any() and not (batch.table == "releases" and batch.layout.is_export):
        text = "left out: the place is listed in intake.ignored_sites"
        problem = Problem("warning", "left_out", text, "Correct the site if it is a slip.", batch.table)
        report.add(problem, site[ignored])
        batch.rows = batch.rows[~ignored]


def _each(names: pd.Series, translate: Callable[[str], str | None]) -> pd.Series:
    codes, distinct = pd.factorize(names)
    translated = [*map(translate, distinct)]
    if translated == list(distinct):
        return names
    return pd.Series(pd.array([*translated, None], dtype="str").take(codes), index=names.index)


def _traps(rows: pd.DataFrame, places: Places) -> pd.Series:
    return _each(rows["site"] + "\n" + rows["subsite"], lambda both: places.trap(*both.split("\n")))


def _site_of_recapture(
    batch: Batch, site: pd.Series, batches: Sequence[Batch], places: Places, report: Report
) -> pd.Series:
    """Exports name the place of release, upstream. The trial belongs to the trap that caught its fish."""
    export = [other for other in batches if other.folder == batch.folder and other.table != "releases"]
    if not export:
        return site
    caught = [other.rows[["release_id", "site"]] for other in export if other.table == "recaptures"]
    inferred = pd.Series(None, index=site.index, dtype="str")
    if caught:
        pairs = pd.concat(caught).drop_duplicates().drop_duplicates("release_id", keep=False)
        inferred = _each(batch.rows["release_id"], dict(pairs.to_numpy().tolist()).get)
    by_place = pd.DataFrame({"place": batch.rows["site"], "site": inferred}).dropna().drop_duplicates()
    by_place = by_place.drop_duplicates("place", keep=False)
    inferred = inferred.fillna(_each(batch.rows["site"], dict(by_place.to_numpy().tolist()).get))
    sites = {name for other in export for name in other.rows["site"].unique()}
    same_stream = _each(site, places.streams.get) == _each(inferred, places.streams.get)
    site = site.mask(same_stream & ~site.isin(sites))
    if len(sites) == 1:
        inferred = inferred.fillna(sites.pop())
    text = "the place of release is not one of the export's trap sites, so the trial goes to one that is"
    taken = (batch.rows["site"].fillna("blank") + " to " + inferred)[site.isna() & inferred.notna()]
    report.add(Problem("note", "release_site", text, table="releases"), taken)
    return site.fillna(inferred)


def _report_unknown(batch: Batch, site: pd.Series, places: Places, report: Report) -> None:
    given = batch.rows["site"][site.isna()]
    column = batch.headings.get("site", "site")
    remedy = "Fill in the site, or give --site NAME."
    blank = Problem("error", "unknown_site", "no site is given", remedy, batch.table, column)
    report.add(blank, given[given.isna()])
    names = given.dropna().unique()
    for name in names[:20]:
        remedy = f"The nearest is {places.nearest(name)!r}. {_REMEDY}"
        unknown = Problem("error", "unknown_site", "the site is not known", remedy, batch.table, column)
        report.add(unknown, given[given == name])
    more = Problem("error", "unknown_site", "the site is not known", "Check the column.", batch.table, column)
    report.add(more, given[given.isin(names[20:])])


def _report_other_stream(batch: Batch, stream: pd.Series, places: Places, report: Report) -> None:
    """A row that names one known stream, and a site on another, has one of them wrong."""
    known = {name_key(name): name for name in places.streams.values()}
    given = _each(batch.rows["stream"], lambda name: known.get(name_key(name)))
    wrong = given.notna() & stream.notna() & (given != stream)
    text = "the site is not on this stream"
    problem = Problem("error", "wrong_stream", text, "Correct the site or the stream.", batch.table, "stream")
    report.add(problem, batch.rows["site"][wrong] + " on " + given[wrong])
