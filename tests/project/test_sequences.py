"""Whatever is done, in whatever order, however often and whatever the clock says, the results are right."""

import json
import random
from datetime import timedelta

import pandas as pd
import pytest

from srjpe.project.run.records import RunLog

pytestmark = pytest.mark.usefixtures("with_a_season")

ACTIONS = (
    *("spawners", "catch", "undo", "conf", "clock", "approve", "clean"),
    *("run", "partial", "update", "update", "steps of an update"),
)
REFUSALS = {
    "undo": ("no import to withdraw",),
    "approve": ("Use `srjpe run`", "No such fit is approved"),
    "update": ("Use `srjpe run`",),
    "steps of an update": ("Use `srjpe run`",),
}


def command_for(action, rng):
    params = rng.choice([[], [], ["--params", "seed=7"], ["--params", "hindcast.years=2"]])
    partial = rng.choice(["hindcast", "hindcast", "stock_recruit", "data_engineering"])
    return {
        "run": ["run", *params],
        "partial": ["run", "--pipelines", partial, *params],
        "steps of an update": ["run", "--pipelines", "update", *params],
        "update": ["update", *rng.choice([[], ["--as-of", "2026-02-15"]])],
        "approve": ["approve", "stock_recruit", "--by", "a modeller", *rng.choice([[], [], ["--withdraw"]])],
    }.get(action, [action])


def imported(toy, name):
    store = toy.workspace.raw_store()
    return store.load(name, store.latest())["count"].tolist()


def content(toy):
    return {name: stored.digest for name, stored in toy.results.run.datasets.items()}


def check_export(toy, fresh):
    """An export gives what a fresh run would, or says that it does not. Returns the states that it showed."""
    toy.do("export", "out")
    files = {file.name: file.read_text(encoding="utf-8") for file in (toy.root / "out").iterdir()}
    provenance, results, seen = json.loads(files["provenance.json"]), toy.results, set()
    used = provenance["parameters"]
    right = fresh(imported(toy, "adults")[0], used["seed"], used["hindcast"]["years"])
    for name, file in (("jpe", "jpe.csv"), ("past_scores", "past.csv")):
        if file not in files:
            assert name in provenance["outdated"]
            seen.add("set aside")
            continue
        table = pd.read_csv(toy.root / "out" / file, dtype={"scenario": str})
        assert table["up_to_date"].all() == (file not in provenance["out_of_date"])
        if table["up_to_date"].all():
            expected = right.load(name)
            if name == "jpe" and results.run.kept.get("stock_recruit_fits"):
                assert not pd.read_csv(toy.root / "out/fits.csv")["up_to_date"].any()
                expected = expected[["spawners"]]
            pd.testing.assert_frame_equal(table[expected.columns], expected, check_dtype=False)
        seen.add("current" if table["up_to_date"].all() else "marked")
    if "page.html" in files and "page.html" not in provenance["out_of_date"]:
        scores = [None, *([results.load("past_scores")["score"].item()] if "past_scores" in results else [])]
        assert any(f"{toy.fish} fish, score {score}<" in files["page.html"] for score in scores)
    return seen, provenance["out_of_date"]


@pytest.fixture(scope="module")
def fresh(new_toy, with_a_season):
    made = {}

    def results(count, seed, years):
        if (count, seed, years) not in made:
            other = new_toy()
            other.count(count)
            other.catch()
            params = f"--params=seed={seed},hindcast.years={years}"
            other.do("run", "--pipelines", "hindcast,__default__", params)
            made[count, seed, years] = other.results
        return made[count, seed, years]

    return results


def play(toy, seed, fresh, clock):
    rng, log = random.Random(seed), RunLog(toy.root)
    toy.count(100)
    toy.catch()
    toy.do("run", "--pipelines", "hindcast,__default__")
    conf, seen, fitted = {"seed": 2026, "hindcast": {"years": 1}}, set(), 5
    runs = [toy.results.run.id]
    for action in rng.sample(ACTIONS * 2, 2 * len(ACTIONS)):
        clock.time += timedelta(minutes=rng.choice([0, 1]))
        if action == "spawners":
            toy.count(rng.choice([100, 200]))
        elif action == "catch":
            toy.catch(rng.choice([5, 6]), rng.choice([7, 8, 9]))
        elif action == "clock":
            clock.time -= timedelta(hours=rng.choice([1, 5000]))
        elif action == "conf":
            conf |= rng.choice([{"seed": 7}, {"seed": 2026}, {"hindcast": {"years": 2}}])
            toy.configure(tracking={"enabled": False}, **conf)
        else:
            command, outcomes = command_for(action, rng), []
            for _ in range(2 if action == "update" else rng.choice([1, 2])):
                done = toy.invoke(*command)
                refused = any(reason in done.output for reason in REFUSALS.get(action, ()))
                assert done.exit_code == 0 or refused, (command, done.output, done.exception)
                assert "has not been made" not in done.output, command
                outcomes.append((done.exit_code, content(toy)))
                if done.exit_code == 0 and command[0] in ("run", "update"):
                    runs.append(toy.results.run.id)
            if command[0] in ("run", "update", "clean"):
                assert outcomes[0] == outcomes[-1], command
                assert len(outcomes) == 1 or not toy.calls, command
            if action == "run":
                fitted = imported(toy, "catch")[0]
            if action == "update" and done.exit_code == 0:
                seen.add("updated")
                changed = imported(toy, "catch")[0] != fitted
                assert ("weekly_catch has changed before 2026" in done.output) == changed, done.output
                assert "is gone" not in done.output
        if not imported(toy, "adults"):
            toy.count(100)
        if not imported(toy, "catch"):
            toy.catch()
        assert log.ids() == runs
        assert "damaged" not in toy.do("status").lower()
        states, marked = check_export(toy, fresh)
        assert not (action == "run" and marked)
        seen |= states
    return seen


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3))])
def test_any_sequence_exports_what_a_fresh_run_would(new_toy, seed, fresh, clock, reorder):
    rng = random.Random(seed)
    reorder(lambda node: rng.random())
    assert {"current", "updated"} < play(new_toy(), seed, fresh, clock)
