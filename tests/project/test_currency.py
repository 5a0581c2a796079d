"""Whatever is done in whatever order, an export gives what a fresh run would, or says that it does not."""

import errno
import json
from pathlib import Path

import pandas as pd
import pytest
import yaml
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe import pipeline_registry
from srjpe.project import config
from srjpe.project.figures import draw
from srjpe.project.run.currency import standings

pytestmark = pytest.mark.usefixtures("with_a_hindcast")


def exported(toy):
    """What the export said, its provenance, and its files."""
    shown = toy.do("export", "out")
    files = {file.name: file.read_text(encoding="utf-8") for file in (toy.root / "out").iterdir()}
    return shown, json.loads(files["provenance.json"]), files


def states(toy):
    return {one.name: (one.state, one.reason) for one in standings(toy.results)}


def test_a_result_on_request_stays_until_a_setting_that_it_read_changes(toy):
    toy.do("run", "--pipelines", "hindcast", "--params", "hindcast.years=2")
    toy.do("run")
    _, provenance, files = exported(toy)
    assert provenance["parameters"]["hindcast"] == {"years": 2}
    assert "score 110.4026" in files["page.html"]
    toy.do("run", "--params", "seed=7")
    shown, _, files = exported(toy)
    assert states(toy)["past_scores"] == ("set aside", "the setting seed has changed")
    assert ("past_scores" in shown, "past.csv" in files, "score None" in files["page.html"]) == (
        True,
        False,
        True,
    )


def test_a_page_goes_when_what_it_shows_is_made_anew(toy):
    toy.do("run", "--pipelines", "hindcast,__default__")
    toy.do("run", "--pipelines", "hindcast", "--params", "hindcast.years=2")
    assert states(toy)["page"] == ("set aside", "past_scores has changed")


def test_an_update_marks_what_it_keeps(toy):
    toy.do("run", "--pipelines", "hindcast,__default__")
    toy.count(200)
    toy.do("run", "--pipelines", "update")
    toy.do("run", "--pipelines", "data_engineering")
    shown, provenance, _ = exported(toy)
    assert provenance["out_of_date"] == {"past.csv": "spawners has changed"}
    assert "past_scores" in shown
    assert not pd.read_csv(toy.root / "out/past.csv")["up_to_date"].any()
    assert states(toy)["jpe"] == ("current", "")
    toy.do("run")
    assert toy.results.run.outdated == ["past_scores"]


def test_provenance_gives_the_settings_that_made_the_tables(toy):
    toy.do("run", "--params", "seed=3")
    toy.do("run", "--pipelines", "data_engineering")
    _, provenance, files = exported(toy)
    assert (provenance["parameters"]["seed"], "jpe.csv" in files) == (3, True)
    toy.do("run", "--pipelines", "data_engineering", "--params", "seed=7")
    _, provenance, files = exported(toy)
    assert ("jpe" in provenance["outdated"], "jpe.csv" in files) == (True, False)


def test_a_change_since_the_run_is_marked_everywhere(toy, monkeypatch):
    toy.do("run")
    assert "OUT_OF_DATE.txt" not in exported(toy)[2]
    toy.count(200)
    shown, provenance, files = exported(toy)
    for text in (shown, files["page.html"], files["OUT_OF_DATE.txt"], provenance["out_of_date"]["jpe.csv"]):
        assert "adults has changed" in text
    toy.count(100)
    assert "OUT_OF_DATE.txt" not in exported(toy)[2]
    toy.do("approve", "stock_recruit", "--by", "a modeller")
    assert [name for name, (state, _) in states(toy).items() if state != "current"] == ["report"]
    monkeypatch.setattr("srjpe.project.run.fingerprint.code_digest", lambda module: "edited")
    assert states(toy)["jpe"] == ("out of date", "the code that made it has changed")


@pytest.mark.parametrize("name", ["jpe", "stock_recruit_fits", "page"])
def test_a_damaged_result_is_named_and_made_again(toy, name):
    toy.do("run")
    path = toy.results.path(name)
    path.write_bytes(path.read_bytes()[:20])
    assert f"{path.name} is damaged" in toy.refuse("export", "out")
    if name == "stock_recruit_fits":
        assert f"{path.name} is damaged" in toy.refuse("run", "--pipelines", "update")
    toy.do("run")
    assert "110.0 fish" in exported(toy)[2]["page.html"]


def test_a_damaged_record_is_named(toy):
    toy.do("run")
    record = toy.root / "data/runs" / f"{toy.results.run.id}.json"
    record.with_name("current.json").write_text('{"run', encoding="utf-8")
    assert "current.json is damaged" in exported(toy)[0]
    record.write_text("{", encoding="utf-8")
    assert f"{record.name}, the record of a run, is damaged" in toy.refuse("run")
    record.unlink()
    toy.do("run")
    assert (toy.fish, toy.calls) == (110, [])


def test_an_export_is_whole_or_marked_whichever_move_fails(toy, monkeypatch):
    toy.do("run", "--pipelines", "hindcast,__default__")
    old, out, move = exported(toy)[2], toy.root / "out", Path.replace
    toy.count(200)
    toy.do("run")

    def now():
        return {file.name: file.read_text(encoding="utf-8") for file in out.glob("[!.]*") if file.is_file()}

    def held_by_excel(source, target):
        if source.resolve() == out / "past.csv":
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", held_by_excel)
        assert "past.csv cannot be replaced" in toy.refuse("export", "out")
    assert now() == old

    moments = []
    with monkeypatch.context() as patch:  # what a kill would leave, after each move
        patch.setattr(Path, "replace", lambda *paths: (move(*paths), moments.append(now())))
        new = exported(toy)[2]
    assert sum("UNFINISHED.txt" in files for files in moments) > len(old)
    for files in moments:
        assert files.pop("UNFINISHED.txt", None) or files in (old, new)
        assert files.items() <= old.items() or files.items() <= new.items()

    (out / "jpe.csv").unlink()
    (out / "jpe.csv").mkdir()
    assert "jpe.csv is a folder" in toy.refuse("export", "out")
    assert now().items() < new.items()


@pytest.mark.parametrize("command", ["export", "init"])
def test_a_file_in_place_of_a_folder_is_named(toy, command):
    toy.do("run")
    (toy.root / "afile").touch()
    assert "afile is a file" in toy.refuse(command, "afile/out")


@pytest.mark.parametrize(
    ("content", "fault"),
    [(b"sampler: 5", "single value"), (b"- a", "not a list"), (b"# caf\xe9", "line 1, is not UTF-8")],
)
@pytest.mark.parametrize("command", ["settings", "run"])
def test_faulty_conf_is_named_in_one_line(toy, command, content, fault):
    (toy.root / "conf/base/parameters.yml").write_bytes(content)
    (line,) = toy.refuse(command).strip().splitlines()
    assert "parameters.yml" in line
    assert fault in line


def test_an_update_does_without_an_optional_result_that_no_run_made(toy, monkeypatch):
    toy.do("run")
    entry = {
        "type": "srjpe.project.datasets.ModelFits",
        "filepath": "data/new",
        "metadata": {"optional": True},
    }
    made = {"type": "srjpe.project.datasets.WhereMade", "datasets": ["new"]}
    (toy.root / "conf/base/catalog.yml").write_text(
        yaml.safe_dump({"new": entry, "any": made}), encoding="utf-8"
    )
    given, pipelines = [], dict(pipeline_registry.register_pipelines())
    pipelines["update"] += Pipeline(
        [Node(lambda *fits: given.extend(fits), ["new", "any"], None, name="read")]
    )
    monkeypatch.setattr(pipeline_registry, "register_pipelines", lambda: pipelines)
    for _ in range(2):  # the first run's record of it names no file
        toy.do("run", "--pipelines", "update")
    assert given == [{}] * 4


def test_writing_out_a_default_changes_nothing(toy, monkeypatch):
    short, usual = config.packaged("parameters"), config.packaged
    week = short["season"].pop("last_week")
    monkeypatch.setattr(config, "packaged", lambda key: short if key == "parameters" else usual(key))
    toy.do("run")
    for last_week, state in ((week, "current"), (week - 1, "out of date")):
        toy.configure(tracking={"enabled": False}, season={"last_week": last_week})
        assert states(toy)["jpe"][0] == state


def test_a_figure_drawn_on_request_is_marked_once_its_results_are_out_of_date(toy):
    def marks():
        return [text.get_text() for text in draw(lambda jpe: Figure(), toy.results).texts if text.get_gid()]

    toy.do("run")
    assert marks() == []
    toy.count(200)
    assert "OUT OF DATE" in marks()[0]
    toy.do("run")
    assert marks() == []
