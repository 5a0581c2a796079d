"""What a run says when abundance was not fitted as the engine asked."""

from types import SimpleNamespace

from srjpe.project.run.summary import _not_in_stan


class Stored(dict):
    def load(self, name, draws):
        return self[name]


def test_the_summary_names_each_site_that_stan_did_not_fit_once():
    facts = [{"site": site, "about_stan": "Stan was not used."} for site in ("alder", "alder", "elm")]
    fits = {number: SimpleNamespace(info=one) for number, one in enumerate([*facts, {"site": "birch"}])}
    assert _not_in_stan(Stored(abundance_fits=fits)) == ["Abundance at alder, elm: Stan was not used."]
    assert _not_in_stan(Stored()) == []
