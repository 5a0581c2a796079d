"""A model's Stan program: the package's, or the user's edited copy of it.

Two lines in the comment at the top of a packaged program say what is predicted from it in Python:

    // Observed: the data that the likelihood explains
    // Predicted from: the quantities that prediction reads, or `everything` if Stan does it all

An edit that changes those quantities reaches the forecast. One that lies between them and the data does not.
"""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from pathlib import Path

from srjpe.errors import SrjpeError
from srjpe.inference._facts import OwnProgram, common_facts
from srjpe.inference._priors import Priors
from srjpe.inference._stan_text import Statement, between, code_of, statements
from srjpe.inference.fit import Fit

INCLUDES = Path(__file__).parent / "include"
FOLDER = "models"
"""Where a workspace keeps its own programs."""
UNEDITED = "unedited program"
"""The candidate that sets the package's program beside the user's, in a search."""


@cache
def whole_source(path: Path) -> str:
    """A program with its includes written out."""

    def included(line: re.Match[str]) -> str:
        beside = path.parent / line[2]
        text = whole_source(beside if beside.exists() else INCLUDES / line[2])
        return "\n".join(line[1] * bool(row) + row for row in text.splitlines())

    return re.sub(r"(?m)^([ \t]*)#include +(\S+)", included, path.read_text(encoding="utf-8"))


@cache
def code_digest(source: str) -> str:
    """Twelve characters that tell programs apart, whatever their comments and spacing."""
    return hashlib.sha256(" ".join(code_of(source)).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Program:
    """One Stan program."""

    path: Path
    """The package's file."""
    tested: str = ""
    """The `digest` of the program that a fast sampler is known to agree with, if there is such a sampler."""
    own: str | None = None
    """The user's text, which takes the place of the package's."""
    file: str = ""
    """Where the user keeps it."""

    def or_own(self, name: str, programs: Mapping[str, str], priors: Priors | None = None) -> "Program":
        """This program, or the user's if the setting `stan_programs` has one of this name.

        It is an error to have changed one of the `priors` that the user's program no longer reads.
        """
        for file, text in programs.items():
            if ALIASES.get(Path(file).stem, Path(file).stem) == name:
                own = replace(self, own=text, file=file)
                if priors:
                    own._refuse_unread(priors)
                return own
        return self

    def _refuse_unread(self, priors: Priors) -> None:
        packaged = Program(self.path).reads
        for setting in type(priors).model_fields:
            # The priors of a vector's elements may reach Stan together, under the vector's name.
            carriers = [
                name for name in packaged if f"prior_{setting}_".startswith(f"{name}_") and name != "prior"
            ]
            if carriers:
                self.refuse_if_unread(priors, setting, max(carriers, key=len))

    def refuse_if_unread(self, priors: Priors, setting: str, data: str) -> None:
        """Stops if one of the `priors` was changed, and the program does not read it, as `data`."""
        if data not in self.reads and priors[setting] != type(priors)()[setting]:
            raise SrjpeError(
                f"The settings make {priors.group}.priors.{setting} {getattr(priors, setting)}, but "
                f"{self.label} does not read {data}. Remove the setting, or use that prior in the program."
            )

    @cached_property
    def reads(self) -> set[str]:
        """The names that it uses outside its data block."""
        return {name for one in statements(self.source) if one.block != "data" for name in one.names}

    @property
    def label(self) -> str:
        """The file, as a message should name it."""
        return self.file or self.path.name

    @property
    def source(self) -> str:
        """The whole text."""
        return whole_source(self.path) if self.own is None else self.own

    @property
    def digest(self) -> str:
        """`code_digest` of the text."""
        return code_digest(self.source)

    @property
    def edited(self) -> bool:
        """Whether it is the user's, or the package's has changed. A fast sampler must then stand aside."""
        return self.own is not None or self.tested not in ("", self.digest)

    def _listed(self, heading: str) -> list[str]:
        found = re.search(rf"(?m)^// {heading}: *(.*(?:\n//  +\S.*)*)", whole_source(self.path))
        return re.findall(r"\w+", found[1]) if found else []

    @cached_property
    def added(self) -> dict[str, Statement]:
        """The parameters that the user added, and any single numbers computed from parameters."""
        before = {name for one in statements(whole_source(self.path)) for name in one.declared}
        derived = ("transformed parameters", "generated quantities")
        return {
            name: one
            for one in statements(self.source)
            for name in one.declared
            if name not in before
            and (one.block == "parameters" or (one.block in derived and not one.sizes()))
        }

    @cached_property
    def ignored(self) -> list[str]:
        """The user's edits that prediction would not see, each with its line."""
        observed, named = self._listed("Observed"), self._listed("Predicted from")
        if self.own is None or named == ["everything"]:
            return []
        ours, theirs = (
            {one.tokens: one for one in between(statements(text), observed, named)}
            for text in (whole_source(self.path), self.own)
        )
        changed = [one for tokens, one in theirs.items() if tokens not in ours]
        lines = [f"{self.label}, line {one.line}: `{one.text}`" for one in changed]
        if lines or list(ours) == list(theirs):
            return lines
        gone = [f"{self.label} no longer has `{one.text}`" for key, one in ours.items() if key not in theirs]
        return gone or [f"{self.label} has the steps that lead to its likelihood in another order"]

    @cached_property
    def own_priors(self) -> list[str]:
        """The variables whose distributions the user has changed, taken away or added to."""
        ours, theirs = (
            {pair for one in statements(text) if one.is_density for pair in one.distributions}
            for text in (whole_source(self.path), self.source)
        )
        declared = {name for one in statements(self.source) if one.block != "data" for name in one.declared}
        return sorted({name for name, _ in ours ^ theirs} & declared)

    def sign(self, fit: Fit) -> None:
        """Notes on a fit which program made it, and what prediction would ignore."""
        fit.settings |= {"program": self.label, "program_digest": self.digest}
        if self.edited:
            reads = self._listed("Predicted from")
            common_facts(fit)["program"] = {
                "file": self.label,
                "source": self.source,
                "added": [name for name in self.added if name in fit.posterior],
                "ignored": list(self.ignored),
                "predicted_from": reads,
                "own_priors": list(self.own_priors),
            }


ALIASES = {"ricker": "stock_recruit", "run_timing": "inseason"}
"""Other names that a user may give a model's program."""


def priors_in_force(fit: Fit) -> dict[str, str]:
    """A fit's priors. Where its edited program has overruled a setting, the file is named instead."""
    given = fit.settings.get("priors")  # a fit of the user's own pipeline may keep anything there
    priors = dict(given) if isinstance(given, Mapping) else {}
    if program := common_facts(fit).get("program"):
        for name, variable in product(priors, program["own_priors"]):
            if name == variable or (name.startswith(f"{variable}_") and name not in fit.posterior):
                priors[name] = f"as written in {program['file']}"
    return priors


def edited_programs(fit: Fit) -> list[OwnProgram]:
    """Every edited program behind a fit."""
    facts = common_facts(fit)
    return [program for program in (facts.get("program"), facts.get("second_program")) if program]


def ignored_by_prediction(fit: Fit) -> list[str]:
    """The edits to a fit's program that prediction would not see."""
    program = common_facts(fit).get("program")
    return program["ignored"] if program else []


def refuse_ignored(fit: Fit) -> None:
    """Stops a prediction that would leave out part of the model that was fitted."""
    if lines := ignored_by_prediction(fit):
        program = common_facts(fit)["program"]
        raise SrjpeError(
            f"The {fit.model} fit for {fit.key} cannot be forecast from, because the forecast would ignore:"
            + "".join(f"\n  {line}" for line in lines)
            + f"\nThe forecast reads only {', '.join(program['predicted_from'])}. Make your change to those, "
            f"as the comment at the top of {program['file']} explains, or move that file away."
        )
