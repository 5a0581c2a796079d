"""The figures that the report works out for itself. It shows these tables, and the export writes them."""

from datetime import timedelta

import pandas as pd
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.models.abundance._support import finding, findings, joined
from srjpe.models.forecast.stakes import Stakes
from srjpe.models.spring_run._flags import impossible_broods
from srjpe.reporting import headline
from srjpe.reporting.latest import forecast_dates, forecast_scenario

_CREEK_DATES = ["tributary", "as_of", "counted_through", "usual_share", "share_of_total", "flag"]
_ENTERED = ["as_of", "median", "q10", "q90", "next_two_weeks"]


def flags_so_far(season_to_date: pd.DataFrame | None) -> dict[str, str]:
    """The flag on each tributary's fish so far at the last date, less its remedy, where there is one."""
    if season_to_date is None:
        return {}
    last = season_to_date[season_to_date["as_of"] == season_to_date["as_of"].max()]
    flags = last.reindex(columns=["flag"])["flag"].astype(object).fillna("")
    return {name: joined(findings(flag)) for name, flag in zip(last["tributary"], flags, strict=True) if flag}


def creek_dates(
    jpe: pd.DataFrame, evidence: pd.DataFrame, season_to_date: pd.DataFrame, season: Season
) -> pd.DataFrame:
    """Each tributary on each forecast date: how far its catch reaches, its shares, and any flag.

    The fish so far, and the `usual_share` of a run that they are, stop at the end of the last week sampled.
    """
    scenario, rows = forecast_scenario(jpe), []
    for as_of in forecast_dates(jpe, scenario):
        stakes = Stakes(jpe[jpe["as_of"] == as_of])
        flags = flags_so_far(season_to_date[season_to_date["as_of"] == as_of])
        for row in evidence[(evidence["scenario"] == scenario) & (evidence["as_of"] == as_of)].to_dict(
            "records"
        ):
            name, weeks = row["tributary"], row["weeks"]
            through = season._end_of(int(scenario), int(weeks)).isoformat() if weeks > 0 else None
            counted = name in stakes.tributaries and name not in stakes.missing
            share = stakes.share(name) if counted else None
            rows.append((name, as_of, through, expit(row["share_mean"]), share, flags.get(name, "")))
    return pd.DataFrame(rows, columns=_CREEK_DATES).astype(
        {"counted_through": "str", "share_of_total": float}
    )


def entered_delta(jpe: pd.DataFrame, timing: pd.DataFrame | None) -> pd.DataFrame:
    """One row, or none: the share of the total that has entered the Delta by the forecast's date."""
    if timing is None or (found := headline.entered_delta(jpe, timing)) is None:
        return pd.DataFrame(columns=_ENTERED)
    as_of = (found["until"] - timedelta(days=14)).isoformat()
    return pd.DataFrame([found | {"as_of": as_of, "next_two_weeks": found["next"]}], columns=_ENTERED)


def ranks(
    jpe: pd.DataFrame, past_years: pd.DataFrame, broods: pd.DataFrame, history: pd.DataFrame | None
) -> pd.DataFrame:
    """The years among which the forecast is ranked, at the traps and at the Delta, with its own row."""
    impossible = impossible_broods(broods)
    used = past_years[past_years["left_out"] == ""].reindex(columns=["tributary", "run_year", "flag"])
    doubts = pd.concat([used.dropna(), impossible.assign(flag=impossible["left_out"])])
    at_traps = headline._years_at_traps(jpe, past_years)
    at_traps["flag"] = [
        joined(
            f"{name}: {finding(flag)}"
            for name, flag in doubts.loc[doubts["run_year"] == year, ["tributary", "flag"]].to_numpy()
            if flag and name in names
        )
        for year, names in zip(at_traps["run_year"], at_traps["tributaries"], strict=True)
    ]
    at_delta = headline._years_at_delta(jpe, history).assign(flag="")
    tables = [
        _with_the_forecast(years, int(forecast_scenario(jpe))).assign(location=location)
        for location, years in (("delta", at_delta), ("trap", at_traps))
        if headline._rank(years)
    ]
    columns = ["location", "run_year", "place", "tributaries", "fish", "forecast", "ratio", "flag"]
    return pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)


def _with_the_forecast(years: pd.DataFrame, run_year: int) -> pd.DataFrame:
    """Largest first. The forecast year's own row has no `fish`, and the median of the others' `ratio`."""
    years = years.assign(tributaries=years["tributaries"].map(", ".join), order=years["ratio"])
    own = {
        "run_year": run_year,
        "tributaries": "",
        "ratio": years["ratio"].median(),
        "flag": "",
        "order": 1.0,
    }
    table = pd.concat([pd.DataFrame([own]), years]).sort_values("order", kind="stable", ignore_index=True)
    return table.assign(place=table.index + 1)
