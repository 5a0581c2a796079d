"""Effective samples per CPU second of the survival fit, beside its equations written plainly in Stan.

    python tests/benchmarks/survival_baseline.py WORKSPACE/data/01_raw

The plain program gets pooled rows, as anyone would give it: each stands for the shorter or the longer half of
a release. Both fit the acoustic fish by study, at the tables' flows, and both are timed in full.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from srjpe.data.store import RawStore
from srjpe.inference.diagnostics import rhat_and_ess
from srjpe.inference.sampler import Sampler
from srjpe.inference.stanli_engine import build
from srjpe.models.survival import SurvivalSettings, fit_survival
from srjpe.models.survival.river import GROUP_REACHES, KM, LAST_REACH, REACHES, SEEN
from srjpe.models.survival.tagged import tagged_fish

PROGRAM = Path(__file__).with_suffix(".stan")


def plain_data(fish):
    """The data of the plain program, and the names of its intercepts and group SDs."""
    seen, km = fish[SEEN].to_numpy().T, fish[KM].to_numpy().T
    position = np.arange(4)[:, None]
    last = (seen * (position + 1)).max(axis=0)
    survived = (position < last) & (km > 0)
    history = {"survived": survived, "heard": seen, "missed": survived & ~seen, "vanished": position == last}
    length = (fish["fork_length"] - fish["fork_length"].mean()) / fish["fork_length"].std()
    release = fish.groupby(["study", "route", "year", "flow", "last_flow", *KM]).ngroup()
    row = pd.factorize(2 * release + (length > length.groupby(release).transform("median")))[0]
    rows = fish.groupby(row).first()

    def by_reach(names, prefix=""):
        """Codes of a label of each crossing; a reach off the route borrows the third reach's."""
        labels = [prefix + rows["route"].map({r: n.get(p, n[2]) for r, n in names.items()}) for p in range(4)]
        codes, found = pd.factorize(pd.concat(labels))
        return codes.reshape(4, -1) + 1, list(found)

    reach, reaches = by_reach(REACHES)
    sd, sds = by_reach(GROUP_REACHES)
    effect, effects = by_reach(GROUP_REACHES, rows["study"] + "\n")
    sd_of = np.zeros(len(effects), int)
    sd_of[effect - 1] = sd
    year, years = pd.factorize(rows["year"])
    data = {
        name: pd.DataFrame(values.T * 1.0).groupby(row).sum().to_numpy().T for name, values in history.items()
    }
    data |= {"n_fish": len(rows), "n_reaches": len(reaches), "n_effects": len(effects), "n_sds": len(sds)}
    data |= {
        "n_years": len(years),
        "sd_of": sd_of,
        "reach": reach,
        "flow_slope_of": 1 + ((rows["route"] != "sacramento").to_numpy() & (position < 3)),
        "effect_of": effect,
        "station_year": position[:3] * len(years) + year + 1,
        "station_of": np.arange(1, 4).repeat(len(years)),
        "hundreds_km": rows[KM].to_numpy().T / 100,
        "on_route": (rows[KM].to_numpy().T > 0) * 1.0,
        "flow": rows[["flow", "flow", "flow", "last_flow"]].to_numpy().T,
        "fork_length": length.groupby(row).mean().to_numpy(),
    }
    return data, reaches, sds


def measure(tagged_sacramento, tagged_tributaries, sampler=None):
    """For `srjpe` and `baseline`: CPU `seconds`, `divergences`, and `min_ess` over what the fit keeps.

    Our seconds include preparing the data and cross-validation; the baseline's are sampling alone.
    """
    sampler = sampler or Sampler(engine="stanli")
    started = time.process_time()
    fit = fit_survival(
        tagged_sacramento, tagged_tributaries, SurvivalSettings(survival_groups="study"), sampler
    )
    ours = {"seconds": time.process_time() - started, "min_ess": fit.diagnostics.min_ess}

    fish, _ = tagged_fish(tagged_sacramento, tagged_tributaries, None, ("flow", "size"), "study")
    data, reaches, sds = plain_data(fish)
    model, started = build(PROGRAM, data), time.process_time()
    run = model.sample(
        chains=sampler.chains,
        seed=sampler.seed,
        warmup=sampler.warmup,
        samples=sampler.draws,
        delta=sampler.adapt_delta,
        init_radius=1.0,
        save_warmup=True,
        refresh=0,
    )
    seconds = time.process_time() - started

    def draws(name):
        return run.draws(name).reshape(*run.sampler_stats.shape[:2], -1)[:, -sampler.draws :]

    kept = [
        draws("intercept")[..., [name != LAST_REACH for name in reaches]],
        draws("flow_slope"),
        draws("size_slope"),
        draws("group_sd")[..., [not name.startswith(LAST_REACH) for name in sds]],
        draws("detection_mean"),
        draws("detection_sd"),
    ]
    baseline = {
        "seconds": seconds,
        "min_ess": float(rhat_and_ess(np.concatenate(kept, axis=2))[1].min()),
        "divergences": int(run.sampler_stats[:, -sampler.draws :, 5].sum()),
    }
    return {"srjpe": ours | {"divergences": fit.diagnostics.divergences}, "baseline": baseline}


if __name__ == "__main__":
    store = RawStore(Path(sys.argv[1]))
    tables = [store.load(name, store.latest()) for name in ("tagged_sacramento", "tagged_tributaries")]
    table = pd.DataFrame(measure(*tables)).T
    table["ess_per_second"] = table["min_ess"] / table["seconds"]
    print(table.round(2))
    print(f"Ratio: {table['ess_per_second']['srjpe'] / table['ess_per_second']['baseline']:.0f}")
