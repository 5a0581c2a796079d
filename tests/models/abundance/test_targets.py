"""Coverage on simulated seasons, and agreement with the monitoring programme on the public data."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.inference.fit import by_name
from srjpe.inference.sampler import Sampler
from srjpe.models import weekly
from srjpe.models.abundance import (
    AbundanceSettings,
    annual_table,
    fit_abundance,
    fit_seasons,
    list_seasons,
    site_records,
)
from srjpe.models.design import Scenario
from srjpe.models.design.surveys import simulate_survey
from srjpe.models.method import METHODS, Method
from srjpe.models.pcap import PcapSettings, fit_pcap

TABLE_4_SITES = ["ubc", "ucc", "lcc", "deer creek", "mill creek", "okie dam", "hallwood"]


def records_for(catch, trials, sites, method):
    pcap = fit_pcap(trials, sites, PcapSettings(), method, Sampler(chains=2))
    assert all(fit.diagnostics.passed for fit in pcap.values())
    return site_records(catch, trials, pcap, sites)


@pytest.mark.slow
def test_the_default_intervals_cover_the_truth():
    sites = pd.DataFrame({"site": [f"creek {number}" for number in range(25)], "mainstem": False})
    efficiencies = np.random.default_rng(1).lognormal(np.log(0.04), 0.6, len(sites))
    surveys = [
        simulate_survey(site, Scenario(capture_probability=p, trials=5, years_with_trials=6), 8, seed=1)
        for site, p in zip(sites["site"], efficiencies, strict=True)
    ]
    catch, trials = (pd.concat(tables, ignore_index=True) for tables in zip(*surveys, strict=True))
    fits = fit_abundance(
        records_for(catch, trials, sites, Method()), Season(), Method(), AbundanceSettings(), 1
    )
    annual = annual_table(fits).merge(catch.groupby(["site", "run_year"], as_index=False)["abundance"].sum())
    coverage = annual["abundance"].between(annual["q025"], annual["q975"]).mean()
    print(f"coverage {coverage:.3f}")
    assert len(annual) == 200
    assert annual["passed"].all()
    assert 0.9 <= coverage <= 0.99
    assert (annual["median"] / annual["abundance"]).median() == pytest.approx(1, abs=0.05)


@pytest.fixture(scope="module")
def public(real_tables):
    """The weekly catch and trials under the programme's rules, and the sites."""
    sites = pd.read_csv(files("srjpe.data") / "sacramento_sites.csv", encoding="utf-8")
    fish, flow = (
        real_tables("catch"),
        weekly.weekly_flow(real_tables("environment"), real_tables("site_lookup")),
    )
    rules = weekly.WeeklySettings().under(METHODS["program_2026"])
    counts = weekly.count_catch(fish, real_tables("yearling_cutoffs"))
    catch = weekly.weekly_catch_table(
        counts, weekly.hours_fished(real_tables("trap_visits"), fish, rules), flow
    )
    return (
        catch,
        weekly.add_flow(weekly.sum_trials(real_tables("releases"), real_tables("recaptures"), rules), flow),
        sites,
    )


def refit(published, records, method):
    fits = by_name(
        fit
        for site, years in published.groupby("site")["run_year"]
        for fit in fit_seasons(records[site], years.tolist(), Season(), method, AbundanceSettings(), 2026)
    )
    annual = annual_table(fits).merge(published, on=["site", "run_year"], suffixes=("", "_published"))
    assert annual["passed"].all()
    return annual


@pytest.fixture
def published(shared):
    return pd.read_csv(shared / "reference" / "annual_abundance.csv", encoding="utf-8")


@pytest.mark.real_data
def test_program_2026_matches_the_published_estimates(public, published):
    method = METHODS["program_2026"]
    records = records_for(*public, method)
    assert (list_seasons(public[0], records, Season(), AbundanceSettings())["reason"] == "").sum() == 271
    annual = refit(
        published[~published["site"].isin(["hallwood", "tisdale", "knights landing"])], records, method
    )
    gap = np.log(annual["median"] / annual["median_published"]).abs().median()
    inside = annual["median"].between(annual["q025_published"], annual["q975_published"]).mean()
    print(f"{len(annual)} site-years, median absolute log ratio {gap:.3f}, inside {inside:.3f}")
    assert gap <= 0.07
    assert inside >= 0.93


@pytest.mark.real_data
def test_the_chapter_method_has_the_chapters_precision(public, published):
    (catch, trials, sites), method = public, METHODS["chapter"]
    trials = trials[trials["site"].isin(sites.loc[~sites["mainstem"], "site"])]
    chosen = published[published["site"].isin(TABLE_4_SITES) & (published["run_year"] <= 2024)]
    annual = refit(chosen, records_for(catch, trials, sites, method), method)
    print(f"{len(annual)} site-years, mean CV {annual['cv'].mean():.3f}")
    assert 0.21 <= annual["cv"].mean() <= 0.31
