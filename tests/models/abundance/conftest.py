import numpy as np
import pandas as pd
import pytest

from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, label_draws
from srjpe.models.abundance import SiteRecord, simulate_season
from srjpe.models.pcap import TrapTruth, simulate_trials


def known_pcap(site, trap):
    """A capture probability fit that knows the trap's parameters exactly."""
    values = {"coefficient": [[trap.intercept], [trap.flow_slope]], "trial_sd": [trap.trial_sd]}
    values |= {"year_sd": trap.year_sd, "year_effect": [0.0]}
    posterior = label_draws(
        {name: np.broadcast_to(value, (4, 250, *np.shape(value))) for name, value in values.items()},
        {
            "coefficient": ("term", "site"),
            "trial_sd": ("site",),
            "year_sd": (),
            "year_effect": ("site_year",),
        },
        {"term": ["intercept", "flow"], "site": [site], "site_year": [f"{site} 1900"]},
    )
    scales = {site: {"flow": [418.0, 128.0]}}
    return Fit("pcap", site, posterior, Diagnostics("none", 0, 1000, 1, 1000), info={"scales": scales})


@pytest.fixture(scope="session")
def simulated_site():
    """Makes the record of a site with a trial in every few fully fished weeks."""

    def make(years=1, seed=1, trial_every=3, **season):
        rng, trap = np.random.default_rng(seed), TrapTruth()
        seasons = [simulate_season("alder", 2002 + year, trap, rng, **season) for year in range(years)]
        catch = pd.concat(seasons, ignore_index=True)
        usable = catch[catch["count"].notna() & (catch["fished"] == 1) & (catch["week"] != 53)]
        return SiteRecord(
            "alder", catch, simulate_trials(usable[::trial_every], 800, rng), known_pcap("alder", trap)
        )

    return make
