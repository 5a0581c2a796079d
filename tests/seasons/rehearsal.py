"""The public data as they stood on a day, and the files that came in between two days."""

import pandas as pd

DATED = {
    "catch": "date",
    "recaptures": "date",
    "releases": "date_released",
    "genetics": "datetime_collected",
    "hatchery_releases": "mid_release_date",
    "cwt_releases": "mid_release_date",
    "cwt_recoveries": "date",
}
FORTNIGHTLY = ("catch", "trap_visits", "releases", "recaptures", "genetics", "environment")
IN_DECEMBER = ("adults", "excluded_adult_years", "spawner_covariates")


def first_of(year, month):
    return pd.to_datetime(pd.DataFrame({"year": year.astype(float), "month": month, "day": 1}))


def known_on(name, table):
    """The day on which each row was known. None, or a blank, for those that always were."""
    if name in DATED:
        return pd.to_datetime(table[DATED[name]]).dt.tz_localize(None).dt.normalize()
    if name == "trap_visits":
        return table["trap_stop_date"].fillna(table["trap_start_date"]).dt.normalize()
    if name == "environment":
        return first_of(table["year"], 1) + pd.to_timedelta((7 * table["week"] - 1).clip(upper=364), "D")
    if name == "spawner_covariates":  # those of rearing are known only after the brood's season
        return first_of(table["year"] + (table["lifestage"] != "spawning and incubation"), 12)
    if name in ("adults", "excluded_adult_years"):
        return first_of(table["year"], 12)
    if name == "returns":
        return first_of(table["year"] + 1, 6)
    if name in ("excluded_trap_years", "cap_overrides"):
        return first_of(table["run_year"], 7)
    if name == "forecast_covariates":
        return first_of(table["water_year"].fillna(table["year"]), 9)
    if name.startswith(("tagged_", "detections_")):
        return first_of(table["year"], 9)
    return None


def as_they_stood(tables, day):
    """Every table without the rows that came after a day."""
    cut = {}
    for name, table in tables.items():
        known = known_on(name, table)
        cut[name] = table if known is None else table[~(known > pd.Timestamp(day))].reset_index(drop=True)
    return cut


def write_arrivals(tables, names, after, until, folder):
    """Writes the rows of these tables that came in after one day and by another."""
    folder.mkdir()
    for name in names:
        known = known_on(name, tables[name])
        rows = tables[name][(known > pd.Timestamp(after)) & (known <= pd.Timestamp(until))]
        if len(rows):
            rows.to_csv(folder / f"{name}.csv", index=False)
    return folder


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
