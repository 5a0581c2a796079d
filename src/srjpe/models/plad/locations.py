"""Which genetics location speaks for a trap site."""

import difflib

import pandas as pd

from srjpe.errors import SrjpeError


def location_of(site: str, sites: pd.DataFrame, sampled: list[tuple[str, int]]) -> str:
    """The genetics location of a site or of a location code, in any letter case.

    A site with none is its own location: one without samples, whose effects are unknown.
    """
    of_site = _site_locations(sites)
    codes = {location for location, _ in sampled} | set(filter(None, of_site.values()))
    known = {code.lower(): code for code in sorted(codes)}
    known |= {name: code or known.get(name, f"site {name}") for name, code in of_site.items()}
    name = str(site).strip().lower()
    if name in known:
        return known[name]
    spelled = {key: key for key in known}
    if "name" in sites:
        spelled |= {
            str(long).lower(): short for long, short in zip(sites["name"], sites["site"], strict=True)
        }
    nearest = spelled[difflib.get_close_matches(name, spelled, n=1, cutoff=0)[0]]
    raise SrjpeError(
        f"{site!r} is neither a site nor a genetics location. The nearest name is {nearest!r}. "
        "Correct it, or add the site to the sites table."
    )


def location_notes(sites: pd.DataFrame, sampled: list[tuple[str, int]]) -> list[str]:
    """A note for each site whose genetics location has no samples."""
    codes = {location for location, _ in sampled}
    return [
        f"No genetic samples come from {code}, the genetics location of {site}: its spring share is that of "
        "an unknown location, and very uncertain. Check genetics_location in the sites table."
        for site, code in _site_locations(sites).items()
        if code and code not in codes
    ]


def _site_locations(sites: pd.DataFrame) -> dict[str, str]:
    return {
        str(site).strip().lower(): "" if pd.isna(code) else str(code).strip().upper()
        for site, code in zip(sites["site"], sites["genetics_location"], strict=True)
    }
