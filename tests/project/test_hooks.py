"""A result that a plugin's hook may have altered is never taken for one made without it, nor the reverse."""

import sys

import pytest

from srjpe.project.run._hooks import hook_digests, installed_hooks
from srjpe.project.run.currency import standings

PLUGIN = """\
from kedro.framework.hooks import hook_impl
from kedro.io import MemoryDataset

from doubling.amount import FACTOR

def more(table):
    return table.assign(count=table["count"] * FACTOR)

class Hooks:
    @hook_impl
    def {}

hooks = Hooks()
"""
ALTERING = [
    """before_node_run(self, inputs):
        return {"adults": more(inputs["adults"])} if "adults" in inputs else None""",
    """after_node_run(self, outputs):
        if "spawners" in outputs: outputs["spawners"]["count"] *= FACTOR""",
    """after_dataset_loaded(self, dataset_name, data):
        if dataset_name == "adults": data["count"] *= FACTOR""",
    """before_dataset_saved(self, dataset_name, data):
        if dataset_name == "spawners": data["count"] *= FACTOR""",
    """after_catalog_created(self, catalog):
        catalog["adults"] = MemoryDataset(more(catalog.load("adults")))""",
    """before_pipeline_run(self, catalog):
        catalog["adults"] = MemoryDataset(more(catalog.load("adults")))""",
]


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a plugin with one hook, as a new process would find it; or with none, removes it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (package := tmp_path / "doubling").mkdir()
    (about := tmp_path / "doubling-1.0.dist-info").mkdir()
    (about / "METADATA").write_text("Name: doubling\nVersion: 1.0\n", encoding="utf-8")

    def change(hook=None, factor=2):
        (package / "__init__.py").write_text(PLUGIN.format(hook), encoding="utf-8")
        (package / "amount.py").write_text(f"FACTOR = {factor}", encoding="utf-8")
        entry = "[kedro.hooks]\ndoubling = doubling:hooks\n" if hook else ""
        (about / "entry_points.txt").write_text(entry, encoding="utf-8")
        for name in ("doubling", "doubling.amount"):
            sys.modules.pop(name, None)

    yield change
    change()


def reason(toy):
    return next(one.reason for one in standings(toy.results) if one.name == "jpe")


@pytest.mark.parametrize("hook", ALTERING, ids=lambda hook: hook.partition("(")[0])
def test_adding_changing_or_removing_a_hook_puts_results_out_of_date(toy, install, hook):
    toy.catch()
    toy.do("run")
    install(hook)
    assert reason(toy) == "the Kedro hook doubling.Hooks was added"
    toy.do("run")
    assert (toy.fish, reason(toy)) == (220, "")
    toy.do("run")
    assert toy.calls == []

    install(hook, factor=3)
    assert reason(toy) == "the Kedro hook doubling.Hooks has changed"
    toy.do("run")
    assert toy.fish == 330

    install()
    assert "Out of date, because the Kedro hook doubling.Hooks was removed" in toy.do("status")
    toy.do("export", "out")
    assert "jpe.csv: the Kedro hook" in (toy.root / "out/OUT_OF_DATE.txt").read_text(encoding="utf-8")
    toy.do("run")
    assert (toy.fish, toy.calls, reason(toy)) == (110, [], "")


def test_an_update_marks_the_fits_that_a_removed_hook_altered(toy, install):
    install(ALTERING[0])
    toy.do("run")
    install()
    toy.do("run", "--pipelines", "update")
    assert "doubling.Hooks was removed" in toy.results.run.kept["stock_recruit_fits"]


def test_which_hooks_count(toy, install):
    from kedro_viz.integrations.kedro.hooks import dataset_stats_hook

    assert installed_hooks() == hook_digests([dataset_stats_hook]) == {}
    toy.do("run")
    install("after_pipeline_run(self): pass")
    toy.do("run")
    assert (toy.calls, reason(toy)) == ([], "")
    install("after_context_created(self): pass")
    assert "was added" in reason(toy)
    install("not Python")
    assert "was added" in reason(toy)


def test_a_hook_typed_at_a_prompt_is_known_by_what_it_does():
    def typed(factor):
        names = {"__name__": "a_prompt"}
        lines = ["from kedro.framework.hooks import hook_impl", "class Hooks:", " @hook_impl"]
        exec("\n".join([*lines, f" def before_node_run(self): return lambda: {factor}"]), names)
        return hook_digests([names["Hooks"]()])

    assert typed(2) == typed(2) != typed(3)
