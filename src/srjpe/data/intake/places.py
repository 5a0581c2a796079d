"""From the names that programmes give their sites and traps to the stored ones. Nothing is guessed."""

import difflib
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from srjpe.data.intake.reading import Batch
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Problem, Report
from srjpe.data.tables import TABLES
from srjpe.errors import SrjpeError

_GENERIC = re.compile(r"\b(rsts?|rotary screw traps?|screw traps?|traps?|e test|release|site)\b")
_REMEDY = "If that is the same trap, correct the name, add it to intake.site_aliases in conf, or give --site."
_TRIAL = pd.Timedelta(days=30)
_NO_SITE = ("not recorded", "not provided", "unknown")
_REACHES = re.compile(r"upper|lower|middle|north|south|east|west")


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
        former = {name_key(name): site.lower() for name, site in settings.former_sites.items()}
        self.former = {key: site for key, site in former.items() if site in self.streams}
        self.stated = self.site(settings.site) if settings.site else None
        if settings.site and not self.stated:
            raise SrjpeError(
                f"There is no site {settings.site!r}. The nearest is {self.nearest(settings.site)!r}; "
                f"the sites are {', '.join(sorted(self.streams))}. To add it, first import a file sites.csv "
                "with the header `site,tributary` and a row for it."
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

    def alike(self, name: str) -> str | None:
        """The site of which a name may be a misspelling or a longer form. A stream's name shows no site."""
        key, streams = name_key(name)[:100], set(map(name_key, self.streams.values()))
        same_reach = [known for known in self._sites if _REACHES.findall(known) == _REACHES.findall(key)]
        close = difflib.get_close_matches(key, same_reach, n=1, cutoff=0.8)
        close += [known for known in same_reach if len(known) > 4 and known in key and known not in streams]
        close += [known for known in same_reach if len(key) > 4 and known.startswith(key)]
        return self._sites[close[0]] if close else None

    def new_row(self, name: str) -> str:
        """The row of the `sites` table that would add a site."""
        streams = [stream for stream in self.streams.values() if name_key(stream) in name_key(name)]
        site = " ".join(_GENERIC.sub("", name.replace(",", " ")).split()) or name
        return f"{site},{streams[0] if streams else 'ITS STREAM'}"


def place_batches(batches: Sequence[Batch], places: Places, report: Report) -> None:
    """Gives each row its site, stream and trap, and leaves out, as errors, the rows that have none."""
    for batch in sorted(batches, key=lambda batch: batch.table == "releases"):
        _leave_out_ignored(batch, places, report)
        if (batch.layout.source, batch.table) == ("USFWS", "recaptures"):
            batch.rows = batch.rows.assign(site=_site_of_release(batch, batches))
        rows = batch.rows
        site = _each(rows["site"], places.site)
        if batch.layout.source == "CAMP":
            site = _each(rows["site"], lambda name: places.former.get(name_key(name))).fillna(site)
        if "site" not in batch.headings:
            site = site.fillna(_each(rows["stream"].where(rows["site"].isna()), places.only_site_on))
        if places.stated:
            text = f"the rows name another site, and --site puts them at {places.stated}"
            moved = Problem("warning", "site_overridden", text, "Check that this is meant.", batch.table)
            report.add(moved, site[site.notna() & (site != places.stated)])
            site = pd.Series(places.stated, index=rows.index, dtype="str")
        if batch.table == "releases" and batch.layout.is_export:
            site = _site_of_trial(batch, site, batches, places, report)
            rows = batch.rows
        spare = rows.index.isin(batch.spare)
        _report_unknown(batch, site, spare, places, report)
        stream = _each(site, places.streams.get)
        if not places.stated:
            _report_other_stream(batch, stream, places, report)
        group = rows["site_group"].mask(bool(places.stated) & rows["site_group"].notna())
        if group.hasnans:
            group = group.fillna(_each(site, places.groups.get))
        rows = rows.assign(site=site, stream=stream, site_group=group)
        rows["subsite"] = _traps(rows, places) if batch.layout.source != "standard" else rows["subsite"]
        if batch.layout.source in ("USFWS", "Deer and Mill") and batch.table != "releases":
            rows["subsite"] = site  # these sites have one trap, which the public data name so
        batch.rows = rows[site.notna() | spare] if site.hasnans else rows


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


def _site_of_trial(
    batch: Batch, site: pd.Series, batches: Sequence[Batch], places: Places, report: Report
) -> pd.Series:
    """Exports name the place of release, upstream. The trial belongs to the trap that caught its fish.

    A release that no trap can be found for is left out of the batch, and of the sites that are returned.
    """
    export = [other for other in batches if other.folder == batch.folder and other.table != "releases"]
    rows, place = batch.rows, batch.rows["site"]
    nowhere = place.isin([name for name in place.dropna().unique() if name_key(name) in places.ignored])
    caught = [other.rows for other in export if other.table == "recaptures"]
    inferred = _recaptured_at(rows, caught)
    lost = nowhere & inferred.isna() & (bool(caught) or not places.stated)
    if export and not places.stated:
        fished = (
            pd.concat(
                other.rows[["site"]].assign(date=TABLES[other.table].dates(other.rows).array)
                for other in export
            )
            .dropna()
            .drop_duplicates()
        )
        sites = set(fished["site"])
        trials = pd.DataFrame({"place": place, "date": rows["date_released"]})
        inferred = inferred.fillna(_nearest_in_time(trials, trials.assign(site=inferred)))
        if batch.layout.is_database:  # a trap's old site may serve as the place of release for its new one
            same_stream = _each(site, places.streams.get) == _each(inferred, places.streams.get)
            at_work = _nearest_in_time(trials.assign(place=site), fished.assign(place=fished["site"]), _TRIAL)
            site = site.mask(same_stream & at_work.isna())
        inferred = inferred.fillna(_each(place, lambda name: _site_begun(name, sites)))
        if len(sites) == 1:
            inferred = inferred.fillna(sites.pop())
        text = "the place of release is not one of the export's trap sites, so the trial goes to one that is"
        taken = (place.fillna("blank") + " to " + inferred)[site.isna() & inferred.notna() & ~lost]
        report.add(Problem("note", "release_site", text, table="releases"), taken)
        site = site.fillna(inferred)
        lost |= site.isna() & bool(caught)
    text = "left out: the release has no recaptures, and its place is that of no trap"
    remedy = "If it was a trial, give its trap's site as the place of release."
    problem = Problem("warning", "left_out", text, remedy, "releases", batch.headings.get("site", "site"))
    report.add(problem, (rows["release_id"] + " at " + place.fillna("no place"))[lost])
    batch.rows = rows[~lost]
    return site[~lost]


def _recaptured_at(releases: pd.DataFrame, recaptures: list[pd.DataFrame]) -> pd.Series:
    """The site that caught most of each release. Another programme's trial may have the same id."""
    found: dict[int, str] = {}
    if recaptures:
        fish = pd.concat(recaptures)[["release_id", "site", "date", "count"]].dropna(subset="site")
        pairs = releases[["release_id", "date_released"]].assign(row=range(len(releases))).merge(fish)
        timely = (pairs["date"] - pairs["date_released"]).abs() <= _TRIAL
        pairs = pairs[timely | (pairs.groupby("row")["site"].transform("nunique") == 1)]
        totals = pairs.groupby(["row", "site"], as_index=False)["count"].sum().sort_values("count")
        found = dict(zip(totals["row"], totals["site"], strict=True))
    return pd.Series([*map(found.get, range(len(releases)))], index=releases.index, dtype="str")


def _nearest_in_time(
    trials: pd.DataFrame, known: pd.DataFrame, within: pd.Timedelta | None = None
) -> pd.Series:
    """For each `place` and `date`, the `site` of the known row of that place that is nearest in time."""
    wanted, known = (table.dropna().sort_values("date") for table in (trials.assign(row=trials.index), known))
    found = pd.merge_asof(wanted, known, on="date", by="place", direction="nearest", tolerance=within)
    return found.set_index("row")["site"].reindex(trials.index).astype("str")


def _site_of_release(batch: Batch, batches: Sequence[Batch]) -> pd.Series:
    """The recaptures' sites, with that of the release where a row gives none."""
    site, alike = batch.rows["site"], (batch.layout.source, batch.folder, "releases")
    for other in batches:
        if (other.layout.source, other.folder, other.table) == alike:
            named = other.rows[["release_id", "site"]].dropna().drop_duplicates("release_id", keep=False)
            site = site.fillna(_each(batch.rows["release_id"], dict(named.to_numpy().tolist()).get))
    return site


def _site_begun(place: str, sites: set[str]) -> str | None:
    """The one site whose first word starts the name of a place: Herringer Riffle for `Herringer release`."""
    begun = [site for site in sites if name_key(place).startswith(name_key(site.split()[0]))]
    return begun[0] if len(begun) == 1 else None


def _report_unknown(batch: Batch, site: pd.Series, spare: np.ndarray, places: Places, report: Report) -> None:
    named = batch.rows["site"]
    given = named[site.isna() & (~spare | named.isin(named[~spare].dropna().unique()))]
    column = batch.headings.get("site", "site")
    remedy = "Fill in the site, or give --site NAME."
    blank = Problem("error", "unknown_site", "no site is given", remedy, batch.table, column)
    unplaced = given.isna()
    by_stream = "site" not in batch.headings
    nameless = (
        not by_stream or batch.rows["stream"][site.isna() & ~spare].fillna(_NO_SITE[0]).isin(_NO_SITE).all()
    )
    if batch.layout.is_export and nameless and site.count() > len(site) / 2:
        unplaced |= given.isin(_NO_SITE)
        blank = Problem(
            "warning", "left_out", "left out: a row with no site", "Fill it in.", batch.table, column
        )
    report.add(blank, given[unplaced])
    given = given[~unplaced]
    names = given.dropna().unique()
    for name in names[:20]:
        remedy = (
            f"If it is a new trap, import with it a file sites.csv that has the header `site,tributary` and "
            f"the row `{places.new_row(name[:100])}`."
        )
        if alike := places.alike(name):
            remedy = f"The nearest is {alike!r}. {_REMEDY} {remedy}"
        unknown = Problem("error", "unknown_site", "the site is not known", remedy, batch.table, column)
        report.add(unknown, given[given == name])
    more = Problem("error", "unknown_site", "the site is not known", "Check the column.", batch.table, column)
    report.add(more, given[given.isin(names[20:])])


def _report_other_stream(batch: Batch, stream: pd.Series, places: Places, report: Report) -> None:
    """A row that names one known stream, and a site on another, has one of them wrong."""
    known = {name_key(name): name for name in places.streams.values()}
    given = _each(batch.rows["stream"], lambda name: known.get(name_key(name)))
    wrong = given.notna() & stream.notna() & (given != stream) & ~given.index.isin(batch.spare)
    text = "the site is not on this stream"
    problem = Problem("error", "wrong_stream", text, "Correct the site or the stream.", batch.table, "stream")
    report.add(problem, batch.rows["site"][wrong] + " on " + given[wrong])
