"""The earlier forecasts that the report compares with."""

from srjpe.project.run.issued import earlier_forecasts


def test_only_a_different_forecast_counts_as_an_earlier_one(toy):
    toy.do("run")
    assert earlier_forecasts(toy.results) == {"totals": [], "last": None}
    first = toy.results.path("jpe")
    toy.count(200)
    toy.do("run")
    found = earlier_forecasts(toy.results)
    assert [row["median"] for row in found["totals"]] == [110]
    assert (found["last"]["new_data"], found["last"]["new_settings"]) == (True, [])
    toy.do("run")
    assert earlier_forecasts(toy.results) == found
    first.write_bytes(b"damaged")
    assert earlier_forecasts(toy.results)["last"] is None
