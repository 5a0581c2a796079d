"""An approved fit must not have seen the year that it forecasts."""

import json

import pandas as pd
import pytest

from srjpe.errors import SrjpeError
from srjpe.inference.storage import read_fits, write_fits
from srjpe.models.forecast import cautions
from srjpe.models.forecast.stakes import Stakes


def test_a_pinned_fit_that_saw_the_forecast_year_is_refused(toy):
    from srjpe.project.approval.pinning import pin

    toy.do("run")
    path = toy.results.path("stock_recruit_fits")
    fits = read_fits(path)
    for fit in fits.values():
        fit.info["run_years"] = [2023, 2024]
    write_fits(path, fits)
    toy.do("approve", "stock_recruit")
    toy.do("run", "--params", "seed=1")

    def pinned(**forecast):
        run = toy.results.run
        run.parameters |= {"use_approved": True, "forecast": forecast}
        return pin(toy.root, run, "stock_recruit_fits", run.datasets["stock_recruit_fits"])

    assert pinned(run_year=2026).version.startswith("approved-")
    for forecast in ({"run_year": 2024}, {"as_of": "2023-12-28"}):
        with pytest.raises(SrjpeError, match="butte creek was fitted to run year 2024"):
            pinned(**forecast)


def test_an_approval_under_the_former_default_holds_with_a_caution(toy):
    toy.do("run")
    toy.do("approve", "stock_recruit")
    record = toy.root / "data" / "approved" / "approvals.json"

    def approved_under(**changes):
        was = {"trial_sd": "by_site", "usual_effort": "trial_weeks", "p_min": "lowest_trial"} | changes
        entries = json.loads(record.read_text(encoding="utf-8"))
        record.write_text(json.dumps([one | {"assumed": {"assumptions": was}} for one in entries]), "utf-8")

    approved_under()
    toy.do("run", "--params", "use_approved=true,seed=1")
    (caution,) = cautions._inherited(pd.DataFrame(toy.results.run.fit_status), [])
    assert caution.message.startswith("2 of the approved fits come from the capped")
    toy.do("run", "--params", "use_approved=true,method=cut")
    assert "other settings" in toy.refuse("run", "--params", "use_approved=true,method=chapter")
    approved_under(abundance="pooled", usual_effort="trial_days", p_min=None)
    toy.do("run", "--params", "use_approved=true,method=default")
    summed = pd.DataFrame({"site": ["a"], "summed_share": 0.5, "tributary": "butte creek"})
    (caution,) = cautions._counted_twice(
        pd.DataFrame(toy.results.run.fit_status), summed, summed, Stakes(None)
    )
    assert "for Butte Creek" in caution.message and "shared catch twice" in caution.message
    approved_under(trial_sd="one")
    assert "other settings" in toy.refuse("run", "--params", "use_approved=true")


def test_a_workspace_that_was_pinned_before_fry_reared_still_runs(toy):
    from srjpe.project.approval.pinning import pin

    toy.do("run")
    run = toy.results.run
    stored = run.datasets["stock_recruit_fits"]
    run.parameters["use_approved"] = True
    assert pin(toy.root, run, "rearing_fits", stored) is stored
    run.parameters["use_approved"] = ["rearing"]
    with pytest.raises(SrjpeError, match="srjpe approve rearing"):
        pin(toy.root, run, "rearing_fits", stored)
    status = pd.DataFrame({"model": ["pcap", "rearing"], "status": ["approved", "unapproved"]})
    assert "srjpe approve rearing" in next(cautions._unapproved(status)).message


def test_a_pinned_model_with_no_approval_is_found_before_any_step(toy):
    from srjpe.project.approval.pinning import _check_approved

    toy.do("run")
    run = toy.results.run
    run.parameters = run.parameters | {"use_approved": True}
    _check_approved(toy.root, run, ["spawners", "pcap_fits"])  # pcap may have no data, and so no fits
    with pytest.raises(SrjpeError, match="no stock_recruit fit of the imported data is approved"):
        _check_approved(toy.root, run, ["stock_recruit_fits"])
    toy.do("approve", "stock_recruit", "mill creek")
    _check_approved(toy.root, run, ["stock_recruit_fits"])
