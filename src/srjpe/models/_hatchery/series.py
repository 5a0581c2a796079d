"""Wild and hatchery fish past each trap, by season and by week."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models._hatchery.clipping import draw_wild_catch
from srjpe.models._hatchery.passage import doubts, hatchery_passage
from srjpe.models._hatchery.weeks import catch_of, stated_in
from srjpe.models.abundance import SiteRecord, abundance_draws
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.abundance._support import joined
from srjpe.models.abundance.inputs import season_catch
from srjpe.models.abundance.summaries import _QUANTILES, _quantiles
from srjpe.models.method import Method

_ANNUAL = ["site", "run_year", "group", *_QUANTILES, "catch", "share_clipped", "flag"]
_WEEKLY = ["site", "run_year", "week", "group", *_QUANTILES]


class Origins:
    """Both groups' draws, for the site-years that have a stated share clipped."""

    def __init__(
        self,
        fits: Iterable[Fit],
        records: Mapping[str, SiteRecord],
        season: Season,
        method: Method,
        seed: int,
    ) -> None:
        self.totals: dict[tuple[str, int, str], np.ndarray] = {}
        """By site, run year and group."""
        self.doubts: list[tuple[str, int, str]] = []
        """The site, the run year and the flag, where the clipped fish leave something in doubt."""
        annual, weekly = [], []
        unscaled = method.model_copy(update={"effort": "exposure"})
        for fit in fits:
            facts = abundance_facts(fit)
            site, run_year = facts["site"], facts["run_year"]
            if "wild" not in records[site].catch:
                continue
            part = season_catch(records[site], run_year, season, unscaled)
            if (stated := stated_in(part.rows)) is None:
                continue
            catch, rng = catch_of(part.rows), generator_for(seed, "hatchery fish", fit.key)
            wild = draw_wild_catch(catch, stated, fit.size, rng)
            caught = {"wild": wild, "hatchery": catch.clipped + catch.unclipped - wild}
            chance = expit(fit["logit_p"].astype(float)) * part.exposure
            # A closed week that was fished keeps the hatchery fish that it caught.
            empty = np.isin(part.weeks, facts.get("closed_weeks", [])) & np.isnan(catch.unclipped)
            passed = {
                "wild": abundance_draws(fit),
                "hatchery": hatchery_passage(caught["hatchery"], chance, rng) * ~empty,
            }
            own = doubts(catch, stated, np.array(part.weeks), empty)
            self.doubts += [(site, run_year, doubt) for doubt in own]
            flag = joined([facts.get("trial_flag", ""), *own])
            for group, draws in passed.items():
                keys = {"site": site, "run_year": run_year, "group": group}
                self.totals[site, run_year, group] = total = draws.sum(axis=1)
                about = {"catch": round(np.nansum(caught[group]) / fit.size), "share_clipped": stated.share}
                annual.append(keys | _quantiles(total) | about | {"flag": flag})
                weekly.append(pd.DataFrame(keys | {"week": part.weeks} | _quantiles(draws))[_WEEKLY])
        self.annual = pd.DataFrame(annual, columns=_ANNUAL)
        self.weekly = pd.concat(weekly, ignore_index=True) if weekly else pd.DataFrame(columns=_WEEKLY)
