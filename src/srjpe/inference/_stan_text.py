"""Reads a Stan program just far enough to say what depends on what. Stan itself checks the rest."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

_TOKEN = re.compile(
    r'//[^\n]*|/\*.*?\*/|"[^"\n]*"|[A-Za-z]\w*|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\.?[-+*/]=|[<>=!]=|\|\||&&|\.[*/^]|%/%|\S',
    re.DOTALL,
)
_VECTORS = ("vector", "simplex", "ordered", "positive_ordered", "unit_vector", "sum_to_zero_vector")
_MATRICES = ("matrix", "corr_matrix", "cov_matrix", "cholesky_factor_corr", "cholesky_factor_cov")
_TYPES = {"int", "real", "array", "row_vector", "tuple", *_VECTORS, *_MATRICES}
_ASSIGNING = {"=", "+=", "-=", "*=", "/=", ".*=", "./="}
_DEPTH = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


@dataclass(frozen=True)
class Statement:
    """A declaration, a statement or a function at the top level of a block. A loop counts as one."""

    block: str
    line: int
    tokens: tuple[str, ...]
    text: str
    """Its first line, as it was written."""

    @cached_property
    def names(self) -> frozenset[str]:
        """The program's names that it uses. `x ~ f()` also names the functions behind `f`.

        A loop's index is its own, and a function can see nothing of the program but other functions.
        """
        tokens = self.tokens
        found = {token for token in tokens if token[0].isalpha()}
        found -= {tokens[at + 2] for at, token in enumerate(tokens[:-2]) if token == "for"}
        if self.block == "functions":
            found &= {token for token, following in pairwise(tokens) if following == "("}
        after = {self.tokens[at + 1] for at, token in enumerate(self.tokens[:-1]) if token == "~"}
        found |= {name + end for name in after for end in ("_lpdf", "_lpmf")}
        return frozenset(found | {re.sub(r"_lup([dm]f)$", r"_lp\1", name) for name in found})

    @cached_property
    def unconstrained(self) -> tuple[str, ...]:
        """The tokens, without any bounds, offset or multiplier."""
        kept: list[str] = []
        depth = None
        for token in self.tokens:
            if depth is None and token == "<" and kept and kept[-1] in _TYPES:
                depth = 0
            elif depth is None:
                kept.append(token)
            else:
                depth = None if token == ">" and not depth else depth + _DEPTH.get(token, 0)
        return tuple(kept)

    @cached_property
    def declared(self) -> tuple[str, ...]:
        """The variables that it declares, or the function."""
        if self.block == "functions":
            return self.tokens[self.tokens.index("(") - 1 :][:1] if "(" in self.tokens else ()
        if self.tokens[0] not in _TYPES:
            return ()
        outer = list(_outside_brackets(self.unconstrained))
        first = next((token for token in outer if token not in _TYPES), "")
        return first, *(outer[at + 1] for at, token in enumerate(outer[:-1]) if token == ",")

    @cached_property
    def sets(self) -> frozenset[str]:
        """The variables that it declares or assigns to."""
        found, tokens = set(self.declared), self.unconstrained
        for at in range(len(tokens)) if self.block != "functions" else ():
            if tokens[at] in _ASSIGNING:
                before = _outside_brackets(reversed(tokens[:at]), -1)
                found.add(next((token for token in before if token[0].isalpha()), ""))
        return frozenset(found - {"target", "jacobian", ""})

    @cached_property
    def is_density(self) -> bool:
        """Whether it adds to the log density."""
        adds = {"~", "target"} & set(self.tokens) or any(name.endswith("_lp") for name in self.names)
        return self.block != "functions" and bool(adds)

    @cached_property
    def distributions(self) -> frozenset[tuple[str, str]]:
        """Each name to which it gives a distribution, by `x ~ f()` or `f_lpdf(x | ...)`, with that code."""
        return frozenset(
            (name, code.strip())
            for code in re.split(r"[;{}]", " ".join(self.tokens))
            for left in re.findall(r"^(.*)~|_lu?pdf \(([^|]*)\|", code)
            for name in " ".join(left).split()
            if name in self.names
        )

    def unsized(self, extra: int = 0) -> str:
        """A declaration's type as a function's argument has it, with `extra` dimensions of array in front."""
        tokens = self.unconstrained
        dimensions = extra + (len(self._sizes(1)) if tokens[0] == "array" else 0)
        base = next(token for token in _outside_brackets(tokens) if token != "array")
        base = "vector" if base in _VECTORS else "matrix" if base in _MATRICES else base
        return f"array[{',' * (dimensions - 1)}] {base}" if dimensions else base

    def sizes(self) -> list[str]:
        """A declaration's sizes, as they are written."""
        tokens = self.unconstrained[: self.unconstrained.index(self.declared[0])]
        starts = [at + 1 for at, token in enumerate(tokens[:-1]) if token in _TYPES and tokens[at + 1] == "["]
        return [size for start in starts for size in self._sizes(start)]

    def _sizes(self, start: int) -> list[str]:
        sizes, depth = [""], 0
        for token in self.unconstrained[start + 1 :]:
            if (depth := depth + _DEPTH.get(token, 0)) < 0:
                break
            sizes = [*sizes, ""] if token == "," and not depth else [*sizes[:-1], sizes[-1] + token]
        return sizes


def _outside_brackets(tokens: Iterable[str], direction: int = 1) -> Iterator[str]:
    depth = 0
    for token in tokens:
        depth += direction * _DEPTH.get(token, 0)
        if not depth and token not in _DEPTH:
            yield token


def _code(source: str) -> list[re.Match[str]]:
    return [match for match in _TOKEN.finditer(source) if not match[0].startswith(("//", "/*"))]


def code_of(source: str) -> list[str]:
    """The tokens, without comments or spacing."""
    return [match[0] for match in _code(source)]


@lru_cache(maxsize=64)
def statements(source: str) -> tuple[Statement, ...]:
    """The statements of a program whose includes are written out."""
    found, block = [], ""
    heading: list[str] = []
    held: list[re.Match[str]] = []
    opened: list[bool] = []  # for each open bracket, whether it began a group of statements
    matches = _code(source)
    for at, match in enumerate(matches):
        token = match[0]
        if not block:
            block, heading = (" ".join(heading) or "?", []) if token == "{" else ("", [*heading, token])
            continue
        if token == "}" and not opened:
            block, held = "", []
            continue
        ends = token == ";"
        if _DEPTH.get(token) == 1:
            opened.append(token == "{" and (not held or held[-1][0] in (")", "else", ";", "{", "}")))
        elif _DEPTH.get(token) == -1 and opened:
            ends = opened.pop()
        held.append(match)
        if ends and not opened and [one[0] for one in matches[at + 1 : at + 2]] != ["else"]:
            start = held[0].start()
            text = re.split(r"\n|//", source[start : match.end()])[0].strip()
            found.append(
                Statement(block, source.count("\n", 0, start) + 1, tuple(one[0] for one in held), text)
            )
            held = []
    return tuple(found)


def behind(program: Iterable[Statement], names: Iterable[str], given: Collection[str]) -> list[Statement]:
    """The statements that `names` are computed by, in order, from the data and what is `given`."""
    program = [one for one in program if one.block not in ("data", "generated quantities")]
    wanted = set(names) - set(given)
    while True:
        found = [one for one in program if one.sets & wanted]
        more = {name for one in found if one.block != "parameters" for name in one.names} - set(given)
        if more <= wanted:
            return found
        wanted |= more


def between(
    program: Collection[Statement], observed: Iterable[str], named: Collection[str]
) -> list[Statement]:
    """The statements that lead from the `named` quantities to the `observed` data.

    Those are the likelihood, what it is computed from, and the distributions of any effects on the way.
    """
    rests_on = {one: behind(program, one.names, named) for one in program if one.is_density}
    varying = {name for one in program if one.block.endswith("parameters") for name in one.declared}
    varying |= {name for one in program if one.block == "model" for name in one.declared}
    reached, path = set(observed), set[Statement]()
    while True:
        for density, steps in rests_on.items():
            if reached & density.names.union(*(step.names for step in steps)):
                path |= {density, *steps}
        more = {name for one in path for name in one.sets & varying} - set(named)
        if more <= reached:
            return [one for one in program if one in path]
        reached |= more
