"""A file of conf that no loader could read is named, with no traceback."""

import pytest
from click.testing import CliRunner

from srjpe.cli.main import main
from srjpe.project.workspace import Workspace

NESTED = "intake: " + "[" * 3000 + "]" * 3000


def aliases(levels, each):
    return "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * each}]\n" for n in range(levels))


CASES = {
    "nested": ("base/parameters.yml", NESTED, "line 1: settings are nested over 25 levels"),
    "json": ("base/parameters.json", NESTED, "nested over 25 levels"),
    "globals": ("local/globals.yml", NESTED, "nested over 25 levels"),
    "logging": ("logging.yml", NESTED, "nested over 25 levels"),
    "deep aliases": ("base/parameters.yml", aliases(200, 1), "line 25: settings are nested"),
    "wide aliases": ("base/parameters.yml", aliases(12, 9), "over 50,000 values"),
    "circle": ("base/parameters.yml", "intake: &a [*a]", "*a stands inside what it names"),
    "blank name": ("local/parameters.yml", "intake: {null: 1}", "cannot be read"),
    "long number": ("base/parameters.yml", "seed: " + "9" * 5000, "cannot be read"),
    "large": ("base/parameters.yml", "#" * 1_000_001, "too large"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_pathological_file_is_named(tmp_path, monkeypatch, case):
    name, text, said = CASES[case]
    file = Workspace.create(tmp_path).root / "conf" / name
    file.write_text(text)
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["settings"], catch_exceptions=False)
    assert result.exit_code == 1 and str(file) in result.output and said in result.output
