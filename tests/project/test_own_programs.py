"""`srjpe model`, and how priors and edited programs become settings."""

import contextlib
import re

import click
import pytest
import yaml
from click.testing import CliRunner
from kedro.framework.cli.project import run as kedro_run

from srjpe.cli._kedro import with_whole_values
from srjpe.cli.main import main
from srjpe.errors import SrjpeError
from srjpe.inference._stan_text import between, statements
from srjpe.models._programs import OFFERED
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.pcap import PcapSettings
from srjpe.models.stock_recruit import StockRecruitSettings
from srjpe.project.config import packaged
from srjpe.project.workspace import Workspace


@pytest.fixture
def workspace(tmp_path):
    return Workspace.create(tmp_path / "río ws")


def srjpe(workspace, *words, status=0):
    with contextlib.chdir(workspace.root):
        result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


@pytest.mark.parametrize("name", OFFERED)
def test_every_model_is_copied_whole_and_counts_once_edited(workspace, name):
    srjpe(workspace, "model", name)
    file, offered = workspace.root / "models" / f"{name}.stan", OFFERED[name]
    text = file.read_text(encoding="utf-8")
    assert "#include" not in text
    file.write_text("// my notes\n" + text.replace("  ", "\t"), encoding="utf-8")
    assert "changes nothing yet" in srjpe(workspace, "model", name)
    assert workspace.parameters() == packaged("parameters")

    text, count = re.subn(r"(?m)^parameters \{", "parameters {\n  real mine;", text)
    file.write_text(
        text := re.sub(r"(?m)^model \{", "model {\n  mine ~ normal(0, 1);", text), encoding="utf-8"
    )
    said = srjpe(workspace, "model", name)
    assert count == 1 and "Stan can read it" in said and "ignore" not in said
    assert workspace.parameters()[offered.group]["stan_programs"] == {f"models/{name}.stan": text}
    assert file.read_text(encoding="utf-8") == text


@pytest.mark.parametrize("name", OFFERED)
def test_every_program_says_what_is_predicted_from_it(name):
    program = OFFERED[name].program
    found = statements(program.source)
    observed, named = program._listed("Observed"), program._listed("Predicted from")
    assert named and {*observed, *named} - {"everything"} <= {one for row in found for one in row.declared}
    assert named == ["everything"] or between(found, observed, named)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_program_is_read_as_windows_saves_it(workspace, encoding):
    srjpe(workspace, "model", "ricker")
    file = workspace.root / "models" / "ricker.stan"
    text = "// río\n" + file.read_text(encoding="utf-8").replace("\nmodel {", "\nmodel {\n  target += 1;")
    file.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert workspace.parameters()["stock_recruit"]["stan_programs"] == {"models/ricker.stan": text}
    assert "Stan can read it" in srjpe(workspace, "model", "stock_recruit")
    assert "stan_programs" not in yaml.safe_load(srjpe(workspace, "settings"))["stock_recruit"]


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("pcap", {"log_trial_sd ~ normal(": "log_trial_sd ~ student_t(3, "}),
        (
            "pcap",
            {
                "\nparameters {": "\nparameters { real spread;",
                "\nmodel {": "\nmodel { spread ~ std_normal();",
            },
        ),
        ("survival", {"\nmodel {": "\nmodel { for (r in 1:n_intercepts) intercept[r] ~ normal(0, 1);"}),
    ],
)
def test_names_inside_functions_and_loops_are_not_taken_for_the_users(name, changes):
    text = OFFERED[name].program.source
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    assert OFFERED[name].program.or_own(name, {f"models/{name}.stan": text}).ignored == []


@pytest.mark.parametrize(
    ("name", "settings", "prior"),
    [
        ("pcap", PcapSettings, "sd_coefficient_intercept"),
        ("stock_recruit", StockRecruitSettings, "process_sd"),
        ("abundance", AbundanceSettings, "weekly_sd"),
    ],
)
def test_a_changed_prior_that_the_edited_program_would_not_read_is_refused(name, settings, prior):
    packaged, data = OFFERED[name].program, "prior_" + prior.removesuffix("_intercept")
    own = {f"models/{name}.stan": re.sub(rf"prior\({data}(\[k\])?\)", "normal(0, 1)", packaged.source)}
    assert packaged.or_own(name, own, settings().priors).own_priors == [data.removeprefix("prior_")]
    with pytest.raises(SrjpeError, match=f"priors.{prior} normal.*does not read {data}\\."):
        packaged.or_own(name, own, settings(priors={prior: "normal(0, 9)"}).priors)


def test_mistakes_are_named(workspace):
    assert "Choose from: pcap" in srjpe(workspace, "model", "pcpa", status=1)
    srjpe(workspace, "model", "pcap")
    file = workspace.root / "models" / "pcap.stan"
    lines = file.read_text(encoding="utf-8").splitlines()
    at = lines.index("model {") + 1
    file.write_text("\n".join([*lines[:at], "bend ~ normal(0, 1);", *lines[at:]]), encoding="utf-8")
    assert f"'models/pcap.stan', line {at + 1}," in srjpe(workspace, "model", "pcap", status=1)
    for name in ("pcap (2)", "ricker", "stock_recruit"):
        assert ("(2).stan has no model's name" in srjpe(workspace, "model")) == (name != "pcap (2)")
        file.with_stem(name).write_text("", encoding="utf-8")
    with pytest.raises(SrjpeError, match="both programs of stock_recruit"):
        workspace.parameters()


def test_a_priors_comma_does_not_cut_it(workspace):
    conf = "pcap: {priors: {year_sd: student_t(4, 0, 1), drift_sd: normal(0, 0.2)}}"
    (workspace.root / "conf/base/parameters.yml").write_text(conf, encoding="utf-8")
    priors = workspace.parameters()["pcap"]["priors"]
    assert (priors["year_sd"], priors["drift_sd"]) == ("student_t(4, 0, 1)", "normal(0, 0.2)")
    given = ["--params", "pcap.priors.year_sd=normal(0, log(2)), seed=3,pcap.covariates=[flow,origin]"]
    parent = click.Context(click.Group(), info_name="srjpe")
    assert with_whole_values(kedro_run).make_context("run", given, parent=parent).params["params"] == {
        "pcap": {"priors": {"year_sd": "normal(0, log(2))"}, "covariates": ["flow", "origin"]},
        "seed": 3,
    }
