"""An update's second process saves what the first would have, and leaves it whatever it cannot do."""

import shutil
from datetime import date

import pandas as pd
import pytest
from kedro.io import DataCatalog
from kedro.pipeline import Node

from srjpe import Results
from srjpe.models.forecast.delta_arrival import median_dates
from srjpe.project.run._second_process import SecondProcess
from srjpe.project.run.update import update

TIMING = pd.DataFrame({"scenario": "2026", "tributary": "a", "location": "trap", "weights": ""}, index=[0, 1])
TIMING = TIMING.assign(week_ending=["2026-01-07", "2026-01-14"], median=[0.2, 1], q10=[0.1, 1], q90=[0.6, 1])


def catalog_in(folder, timing):
    table = {"type": "srjpe.project.datasets.Table", "versioned": True}
    entries = {name: table | {"filepath": (folder / name).as_posix()} for name in ("timing", "dates")}
    catalog = DataCatalog.from_config(entries)
    catalog.save("timing", timing)
    return catalog


@pytest.mark.slow
@pytest.mark.parametrize("trouble", ["error", "killed"])
def test_it_saves_a_steps_outputs_until_something_goes_wrong(tmp_path, trouble):
    node, second = Node(median_dates, "timing", "dates"), SecondProcess()
    try:
        second._starting.join()
        catalog = catalog_in(tmp_path / "first", TIMING)
        assert second.ran(node, catalog)
        pd.testing.assert_frame_equal(catalog.load("dates"), median_dates(TIMING))
        if trouble == "killed":
            second._process.kill()
        catalog = catalog_in(tmp_path / "second", TIMING.drop(columns=["q10"] * (trouble == "error")))
        assert not second.ran(node, catalog)
        catalog.save("dates", median_dates(TIMING))
        assert not second.ran(node, catalog_in(tmp_path / "third", TIMING))
    finally:
        second.close()


@pytest.mark.slow
@pytest.mark.all_cores
def test_an_update_gives_the_same_results_with_it_as_on_one_core(example_workspace, tmp_path, monkeypatch):
    ran, taken = SecondProcess.ran, []

    def once_ready(self, node, catalog):
        self._starting.join()
        taken.append(ran(self, node, catalog))
        return taken[-1]

    monkeypatch.setattr(SecondProcess, "ran", once_ready)
    made = []
    for workers in (1, 2):
        root = shutil.copytree(example_workspace.root, tmp_path / str(workers))
        settings = f"tracking: {{enabled: false}}\nexecutor: {{workers: {workers}}}"
        (root / "conf/local/parameters.yml").write_text(settings, encoding="utf-8")
        update(date(2026, 1, 20), root)
        assert any(taken) == (workers == 2)
        datasets = Results(root).run.datasets.items()
        made.append({name: one.digest for name, one in datasets if one.kind in ("table", "figure")})
    assert {name for name in made[0] if made[0][name] != made[1][name]} <= {"fit_diagnostics"}  # its seconds
