import shutil

import pytest
from click.testing import CliRunner
from kedro.framework.cli.cli import KedroCLI

from srjpe.errors import SrjpeError
from srjpe.project.results import Results


def test_a_run_redoes_only_what_changed(toy):
    toy.do("run")
    assert toy.fish == 110
    assert len(toy.calls) == 5
    toy.do("run")
    assert toy.calls == []
    toy.do("run", "--params", "season.last_week=20")
    assert toy.calls == ["count_spawners"]  # it gave the same table, so the rest stands
    toy.do("run", "--params", "seed=1")
    assert toy.calls == ["fit", "forecast"]
    toy.count(200)
    toy.do("run")
    assert toy.fish == 210


def test_plain_kedro_run_goes_through_the_same_runner(toy, monkeypatch):
    monkeypatch.chdir(toy.root)
    result = CliRunner().invoke(KedroCLI(toy.root), ["run"])
    assert result.exit_code == 0, result.output
    assert toy.fish == 110


def test_a_change_of_code_is_not_reused(toy, monkeypatch):
    toy.do("run")
    monkeypatch.setattr("srjpe.project.run.fingerprint.code_digest", lambda module: "edited")
    toy.do("run")
    assert len(toy.calls) == 5


def test_a_removed_version_is_made_again(toy):
    toy.do("run")
    shutil.rmtree(toy.results.path("stock_recruit_fits").parent)
    assert "is missing" in toy.refuse("run", "--pipelines", "update")
    toy.do("run")
    assert "fit" in toy.calls
    assert toy.results.load("stock_recruit_fits")["mill creek"]["fish"].mean() == 10


def test_results_are_set_aside_when_their_inputs_change(toy, tmp_path):
    toy.do("run")
    toy.do("run", "--pipelines", "compare")
    assert toy.fish == 110
    toy.count(200)
    toy.do("run", "--pipelines", "stock_recruit")
    with pytest.raises(SrjpeError, match="out of date"):
        toy.results.load("jpe")
    assert "Out of date" in toy.do("export", str(tmp_path))
    assert not (tmp_path / "jpe.csv").exists()


def test_a_lone_step_refuses_results_of_older_data(toy):
    toy.do("run")
    step = toy.results.run.datasets["jpe"].node
    toy.do("run", "--nodes", step)
    toy.count(200)
    assert "whose inputs have changed" in toy.refuse("run", "--nodes", step)


def test_an_earlier_data_version_can_be_run_again(toy):
    toy.do("run")
    first = toy.results.run
    toy.count(200)
    toy.do("run")
    toy.do("run", "--params", f"data_version={first.data_version}")
    assert (toy.fish, toy.calls, toy.results.run.data_version) == (110, [], first.data_version)
    assert "There is no data version" in toy.refuse("run", "--params", "data_version=1999")


def test_load_versions_stands_in_for_the_node_that_makes_a_result(toy):
    toy.do("run")
    first = toy.results.run.id
    toy.count(200)
    toy.do("run", "--load-versions", f"stock_recruit_fits:{first}")
    assert "fit" not in toy.calls
    assert toy.results.load("jpe").loc[0, ["median", "spawners"]].tolist() == [110, 210]
    toy.do("run")
    assert toy.fish == 210
    toy.do("run", "--pipelines", "update", "--load-versions", f"stock_recruit_fits:{first}")
    assert toy.fish == 110
    assert "No finished run has" in toy.refuse("run", "--load-versions", "stock_recruit_fits:1999")
    assert "data_version" in toy.refuse("run", "--load-versions", f"adults:{first}")


def test_update_keeps_the_fits_and_lineage_shows_both_data_versions(toy):
    assert "Use `srjpe run`" in toy.refuse("run", "--pipelines", "update")
    toy.do("run")
    first = toy.results.run
    second = toy.count(200)
    toy.do("run", "--pipelines", "update", "--params", "seed=5")
    assert toy.results.load("jpe").loc[0, ["median", "spawners"]].tolist() == [110, 210]
    shown = " ".join(toy.do("lineage").split())
    for fact in (f"adults {first.data_version}", f"adults {second}", f"stock_recruit_fits {first.id} fit"):
        assert fact in shown
    assert "seed (for stock_recruit_fits): 2026" in shown
    assert "seed (for jpe): 5" in shown
    assert second not in toy.do("lineage", "--run", first.id)
    assert first.id in toy.do("lineage", "--runs")


def test_simulated_results_never_stand_beside_real_ones(new_toy):
    toy = new_toy()
    toy.count(100, simulated=True)
    toy.do("run")
    toy.do("run", "--pipelines", "compare")
    toy.count(300)
    assert "no earlier run on these data" in toy.refuse("run", "--pipelines", "update")
    toy.do("run")
    toy.do("run", "--pipelines", "update")
    assert not any(stored.simulated for stored in toy.results.run.datasets.values())


def test_a_failed_run_changes_nothing_and_its_fits_are_reused(toy):
    toy.do("run")
    before = toy.results.run
    assert isinstance(toy.invoke("run", "--params", "seed=13").exception, RuntimeError)
    assert Results(toy.root).run == before
    toy.do("run", "--pipelines", "stock_recruit", "--params", "seed=13")
    assert toy.calls == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--pipelines stockrecruit", "no pipeline named 'stockrecruit'. Choose from: compare, stock_recruit"),
        ("--nodes fitt", "fitt"),
        ("--tags none", "no nodes"),
        ("--env nowhere", "needs the folder"),
        ("--params season.first_week=autumn", "season.first_week is 'autumn': Input should be"),
        ("--params season.first=4", "There is no setting season.first."),
        ("--params executor.workers=0", "executor.workers is 0"),
        ("--params tracking.enabled=perhaps", "tracking.enabled is 'perhaps'"),
        ("--params use_approved=stock", "Give true, false, or a list from"),
        ("--params sampler=3", "given a single value"),
        ("--load-versions nothing:1", "nothing"),
        ("--runner ThreadRunner", "Leave out --runner"),
    ],
)
def test_a_mistake_in_the_options_gets_a_short_message(toy, options, message):
    shown = toy.refuse("run", *options.split())
    assert message in shown
    assert len(shown.partition("Error:")[2]) < 300


def test_conf_that_is_not_yaml_is_named(toy):
    (toy.root / "conf/base/parameters.yml").write_text("season: [45\nseed: 1\n", encoding="utf-8")
    assert "parameters.yml" in toy.refuse("run")


def test_a_table_that_breaks_its_schema_is_named(toy):
    store = toy.workspace.raw_store()
    store.commit({"adults": store.load("adults", store.latest()).assign(count=-5.0)}, "unchecked", [])
    shown = toy.refuse("run")
    assert "adults" in shown
    assert "count" in shown
