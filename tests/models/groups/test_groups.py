from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit
from two_stages import RIVERS

import srjpe
from srjpe.errors import SrjpeError
from srjpe.inference.sampler import Sampler
from srjpe.models._groups.capture import fit_capture, make_up
from srjpe.models._groups.differences import differences, that_matter
from srjpe.models._groups.labels import groups_of, release_groups
from srjpe.models._groups.sharing import split_catch
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings
from srjpe.models.pcap.drift import weekly_efficiency
from srjpe.models.pcap.fitting import fit_pcap_group

AT = {"site": "alder", "run_year": 2024}


def fitted(river, seed=1, **options):
    catch, trials, truth = river.simulate(seed)
    return srjpe.fit_abundance(catch, trials, by="life_stage", weeks=river.season, **options), truth


@pytest.mark.parametrize("kind", ["overlapping", "July to March", "one smolt trial"])
def test_each_stage_and_their_sum_are_recovered(kind):
    found, truth = fitted(RIVERS[kind])
    rows = pd.concat([found.annual, found.total.assign(group="total")]).set_index("group")
    for group, fish in (truth | {"total": sum(truth.values())}).items():
        assert rows.loc[group, "q025"] < fish < rows.loc[group, "q975"]
    assert (rows["q975"] / rows["q025"]).max() < (8 if kind == "one smolt trial" else 3)
    assert np.ptp(found.plot().axes[0].get_xlim()) < 7 * (RIVERS[kind].weeks + 6), "the weeks are in order"
    assert rows.loc[["fry", "smolt"], "trials"].tolist() == [6, RIVERS[kind].smolt_trials]
    assert rows.loc["smolt", "flag"].startswith("borrowed") == (kind == "one smolt trial")
    assert found.tidy().set_index("term").loc["total", "estimate"] == pytest.approx(
        rows.loc["total", "median"]
    )


def test_a_stage_with_no_trial_borrows_says_so_and_is_wide():
    found, _ = fitted(RIVERS["no smolt trial"])
    fry, smolt = found.annual.itertuples()
    assert "no trials of its own" in smolt.flag and not fry.flag
    assert smolt.catch / smolt.median == pytest.approx(fry.catch / fry.median, rel=0.3)
    assert smolt.q975 / smolt.q025 > 50 > 2 > fry.q975 / fry.q025
    assert found.total["flag"].item().startswith("borrowed: the estimate of smolt rests on trials")
    assert "smolt" in repr(found)


def test_sharing_out_widens_the_groups_and_not_their_sum():
    river = replace(RIVERS["overlapping"], efficiency=(0.2, 0.2), weekly_sd=0.0)
    known, unknown = (fitted(replace(river, unstaged=share))[0] for share in (0, 0.99))
    assert unknown.annual["shared_out"].sum() == pytest.approx(0.99 * unknown.annual["catch"].sum(), rel=0.01)
    assert unknown.annual["cv"].iloc[0] > 1.5 * known.annual["cv"].iloc[0]
    assert unknown.total["median"].item() == pytest.approx(known.total["median"].item(), rel=0.1)


def test_without_by_unlike_stages_or_two_species_are_flagged():
    river = RIVERS["overlapping"]
    catch, trials, _ = river.simulate(1)
    pooled = srjpe.fit_abundance(catch, trials, weeks=river.season)
    assert pooled.annual["flag"].item().startswith("pooled: ") and not pooled.sanity()["passed"].all()
    assert 'by="life_stage"' in " ".join(pooled.notes)
    catch["species"] = catch.pop("life_stage").map({"fry": "Chinook", "smolt": "Coho"})
    mixed = srjpe.fit_abundance(catch, trials.drop(columns="life_stage"), weeks=river.season)
    assert "chinook salmon and coho are counted as one" in mixed.annual["flag"].item()


def test_trials_may_give_their_length_under_the_heading_of_an_import():
    river, lengths = RIVERS["overlapping"], {"fry": 37, "smolt": 95}
    catch, trials, _ = river.simulate(1)
    catch["fork_length"] = catch.pop("life_stage").map(lengths)
    trials["median_fork_length_released"] = trials.pop("life_stage").map(lengths)
    found = srjpe.fit_abundance(catch, trials, by="length_class", weeks=river.season)
    assert found.annual["trials"].tolist() == [6, 6] and not found.annual["flag"].any()


def test_the_groups_of_a_day_share_its_hours():
    river = RIVERS["overlapping"]
    catch, trials, _ = river.simulate(1)
    timed = srjpe.fit_abundance(catch.assign(hours_fished=24), trials, by="stage", weeks=river.season)
    assert timed.annual["median"].tolist() == pytest.approx(fitted(river)[0].annual["median"].tolist())


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"by": "age"}, "Choose from life_stage"),
        ({"life_stage": None}, {}, "no fish in the catch has a life_stage"),
        ({"life_stage": lambda rows: rows.index % 20}, {}, "gives 20 groups"),
        ({"hours_fished": lambda rows: 20 + rows.index % 3}, {}, "hours_fished differs"),
        ({"species": lambda rows: np.where(rows.index % 2, "coho", "chum")}, {}, 'by="species"'),
        ({}, {"method": "cut"}, "Only the default method"),
    ],
)
def test_what_cannot_be_grouped_is_refused(columns, options, message):
    catch, trials, _ = RIVERS["overlapping"].simulate(1)
    with pytest.raises(SrjpeError, match=message):
        srjpe.fit_abundance(catch.assign(**columns), trials, **{"by": "life_stage"} | options)


def weekly_trials(**groups):
    rows = [
        AT | {"week": 10 + week, "group": group, "released": 1000, "recaptured": back, "flow_cfs": np.nan}
        for group, recaptured in groups.items()
        for week, back in enumerate(recaptured)
    ]
    return pd.DataFrame(rows)


def levels(found, group):
    weeks = pd.DataFrame({"week": [10, 11, 20, 25], "flow_cfs": np.nan}).assign(**found.axes.loc[group])
    return weekly_efficiency(found.fit, "alder", 2024, weeks, found.trials_for(group), draws=4000, seed=1)


def test_the_offset_is_the_paired_trials_log_odds_ratio_and_an_untried_groups_is_its_prior():
    trials = weekly_trials(fry=[150, 300, 200, 120, 260, 180], smolt=[36, 80, 50, 28, 66, 44])
    catch = pd.DataFrame([AT | {"week": 10, "group": "parr", "count": 1}])
    found = fit_capture("alder", trials, make_up(trials, catch), PcapSettings(), Sampler())
    fry, smolt, parr = (levels(found, group) for group in ("fry", "smolt", "parr"))
    apart = fry.level - smolt.level
    paired = logit(trials["recaptured"] / 1000).to_numpy().reshape(2, -1)
    assert apart.mean() == pytest.approx((paired[0] - paired[1]).mean(), abs=0.06)
    assert np.ptp(apart[:, 2:], axis=1).max() < 1e-9, "the groups share every draw of the weeks' efficiency"
    assert (parr.level - (fry.level + smolt.level) / 2).std() == pytest.approx(np.sqrt(1.5), rel=0.06)
    assert [one.counts[1, :3].tolist() for one in (fry, smolt, parr)] == [
        [150, 300, 0],
        [36, 80, 0],
        [0, 0, 0],
    ]


def test_trials_of_one_group_reuse_the_pooled_fit():
    trials = weekly_trials(fry=[150, 300, 200, 120])
    settings = PcapSettings(priors={"mean_coefficient_group": "normal(0, 0.5)"})
    pooled = fit_pcap_group(trials, settings, Method(), Sampler(), key="alder")
    shares = make_up(trials, pd.DataFrame([AT | {"week": 10, "group": "yearling", "count": 1}]))
    found = fit_capture("alder", trials, shares, settings, Sampler(), {"alder": pooled})
    assert np.array_equal(found.fit["trial_sd"], pooled["trial_sd"]) and len(pooled.labels("term")) == 2
    apart = levels(found, "yearling").level - levels(found, "fry").level
    assert (apart.mean(), apart.std()) == pytest.approx((0, 0.5 * np.sqrt(2)), abs=0.04)
    with pytest.raises(ValueError, match="centred on 0"):
        PcapSettings(priors={"mean_coefficient_group": "normal(-1, 1)"})


def test_a_trial_of_no_group_is_like_the_nearest_catch():
    trials = weekly_trials(fry=[1, 1, 1]).assign(group=["smolt", None, None])
    catch = pd.DataFrame(AT | {"week": [11, 11, 20], "group": ["fry", "smolt", "smolt"], "count": [3, 1, 9]})
    assert make_up(trials, catch)["fry"].tolist() == [0, 0.75, 0.75]


def test_only_clear_differences_are_reported():
    assert differences(weekly_trials(fry=[100, 300, 150], smolt=[220, 80, 110]), "life_stage").empty
    assert differences(weekly_trials(fry=[190, 210, 200], smolt=[2]), "life_stage").empty
    found = differences(weekly_trials(fry=[190, 210, 200], smolt=[50]), "life_stage")["found"].item()
    assert found == "20.0% of marked fish in 'fry' and 5.0% of marked fish in 'smolt'"


@pytest.mark.parametrize(("large", "flagged"), [(10, False), (500, True)])
def test_unlike_sizes_are_reported_only_if_they_could_move_the_estimate(large, flagged):
    trials = weekly_trials(small=[200] * 12, large=[50])
    fish = pd.DataFrame({"site": "alder", "group": ["small", "large"], "count": [1000, large]})
    assert len(that_matter(differences(trials, "fork_length"), trials, fish)) == flagged


def test_every_fish_ends_in_one_group():
    rows = [
        *((1, 1, "fry", 9), (1, 1, "smolt", 1), (1, 1, None, 100)),  # like their day
        *((1, 2, "smolt", 8), (1, 2, None, 18)),  # like their week
        (3, 15, None, 10),  # like the nearest week
        (7, 43, None, 5),
    ]
    fish = pd.DataFrame(rows, columns=["week", "day", "group", "count"]).assign(**AT)
    weekly = pd.DataFrame(AT | {"week": range(1, 8), "count": [136, 0, 10, np.nan, 0, 0, 5]})
    table = split_catch(weekly, fish).set_index(["group", "week"])
    np.testing.assert_array_equal(
        table["count"].unstack(),
        [[108, 0, 5, np.nan, 0, 0, 0], [28, 0, 5, np.nan, 0, 0, 0], [0, 0, 0, np.nan, 0, 0, 5]],
    )
    assert table["shared_out"].groupby("group").sum().to_dict() == pytest.approx(
        {"fry": 104, "smolt": 24, "unassigned": 5}
    )


def test_a_release_is_of_its_own_group_or_else_of_its_recaptures():
    place = {"stream": "alder creek", "site": "alder"}
    releases = pd.DataFrame(place | {"release_id": [*"abcd"], "life_stage": ["Fry", "juvenile", None, None]})
    back = {"release_id": [*"abcc"], "life_stage": ["parr", "smolt", "fry", "parr"], "count": 5}
    found = release_groups(releases, pd.DataFrame(place | back), "life_stage", ())
    assert found.fillna("").tolist() == ["fry", "smolt", "", ""]
    classes = groups_of(pd.Series([44.5, 45, 80, 0, np.nan]), "fork_length", (45, 80))
    assert classes.fillna("").tolist() == ["under 45 mm", "45 to under 80 mm", "80 mm and over", "", ""]


def test_recaptures_listed_by_day_go_to_a_release_of_their_own_stage():
    catch, trials, _ = RIVERS["overlapping"].simulate(1)
    later = trials.assign(date=trials["date"] + pd.Timedelta(days=1), released=0)
    by_day = pd.concat([trials.assign(recaptured=0), later], ignore_index=True)
    found = srjpe.fit_abundance(catch, by_day, by="life_stage", weeks=RIVERS["overlapping"].season)
    assert found.annual["recaptured"].tolist() == trials.groupby("life_stage")["recaptured"].sum().tolist()
