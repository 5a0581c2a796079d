"""Which genetics location speaks for a trap site."""

import difflib

import pandas as pd

from srjpe.errors import SrjpeError


def location_of(site: str, sites: pd.DataFrame, sampled: list[tuple[str, int]]) -> str:
    """The genetics location of a site, of a site's full name or of a location code, in any letter case.

    A site with none is its own location: one without samples, whose effects are unknown.
    """
    of_site = _site_locations(sites)
    codes = {location for location, _ in sampled} | set(filter(None, of_site.values()))
    known = {code.lower(): code for code in sorted(codes)}
    known |= {name: code or known.get(name, f"site {name}") for name, code in of_site.items()}
    if "name" in sites:
        named = sites[sites["name"].notna()].drop_duplicates("name", keep=False)
        pairs = zip(named["name"], named["site"], strict=True)
        known = {_folded(full): known[_folded(short)] for full, short in pairs} | known
    if _folded(site) in known:
        return known[_folded(site)]
    nearest = difflib.get_close_matches(_folded(site), known, n=1, cutoff=0)[0]
    raise SrjpeError(
        f"{site!r} is neither a site nor a genetics location. The nearest name is {nearest!r}. "
        "Correct it, or add the site to the sites table."
    )


def location_notes(sites: pd.DataFrame, sampled: list[tuple[str, int]]) -> list[str]:
    """Notes on the sites that have no genetic samples of their own tributary."""
    codes = {location for location, _ in sampled}
    of_site = _site_locations(sites)
    unsampled = [f"{site} ({code or 'none given'})" for site, code in of_site.items() if code not in codes]
    notes = []
    if unsampled:
        notes.append(
            f"No genetic samples come from the genetics_location of {', '.join(unsampled)}: the spring share "
            "there is that of an unknown location, and very uncertain. Check the sites table."
        )
    if "tributary" in sites:
        for code, group in sites.groupby(sites["site"].map(_folded).map(of_site)):
            if code in codes and group["tributary"].nunique() > 1:
                notes.append(
                    f"The genetic samples from {code} stand for sites on different tributaries "
                    f"({', '.join(group['site'])}). No interval covers that assumption."
                )
    return notes


def _folded(name: object) -> str:
    return str(name).strip().lower()


def _site_locations(sites: pd.DataFrame) -> dict[str, str]:
    return {
        _folded(site): "" if pd.isna(code) else str(code).strip().upper()
        for site, code in zip(sites["site"], sites["genetics_location"], strict=True)
    }
