"""Formulas of covariates, written as in R. The library formulaic expands them into columns.

It would run any Python in a formula. So it is given only numbers, operators, a few functions, and stand-ins
for the covariates' names, which also lets a name have spaces or begin with a digit.
"""

import difflib
import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.models.stock_recruit._facts import NULL

_FUNCTIONS = {"log": np.log, "log10": np.log10, "log1p": np.log1p, "exp": np.exp, "sqrt": np.sqrt, "abs": abs}
_OFFERED = (*_FUNCTIONS, "I", "poly", "scale", "factor")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_POWER = r"\bv\d+ ?\*\*"
_STAND_IN = re.compile(r"\bv(\d+)\b")


@dataclass(frozen=True)
class Formula:
    """No covariate, one, or an expression of some."""

    name: str
    """As it was written, without `~`. It names the candidate."""
    covariates: tuple[str, ...] = ()
    expression: str = ""
    """With `v0`, `v1` and so on for the `covariates`. It is blank for one covariate as it stands."""


def looks_like_formula(text: str) -> bool:
    """Whether text that is no covariate's name is more than a misspelt one."""
    return bool(re.search(r"[-~+*/:^()`|]", text))


def _unknown(name: str, known: Collection[str], where: str = "") -> SrjpeError:
    nearest = difflib.get_close_matches(name, [NULL, *known], n=1, cutoff=0)
    return SrjpeError(
        f"stock_recruit names the covariate {name!r}{where}, which is unknown. The nearest is {nearest}."
    )


def _with_stand_ins(text: str, known: Collection[str]) -> tuple[str, list[str]]:
    """An expression that is safe to evaluate, and the covariates in it."""
    longest_first = sorted((one for one in known if not re.fullmatch(_NUMBER, one)), key=len, reverse=True)
    names = "|".join(map(re.escape, longest_first)) or "(?!)"
    tokens = re.compile(
        rf"`(?P<quoted>[^`]*)`|(?P<name>{names})(?![\w.]|\s*\()|(?P<function>[A-Za-z][\w.]*)\s*(?=\()"
        rf"|(?P<plain>{_NUMBER}(?![\w.])|\*\*|[-+*/:^(),])|(?P<word>[\w.]*\w[\w.]*)|(?P<other>\S)"
    )
    used: list[str] = []
    pieces = []
    for token in tokens.finditer(text):
        kind = str(token.lastgroup)
        written = token[kind]
        if kind == "plain":
            pieces.append(written.replace("^", "**"))
        elif kind == "function" and written in _OFFERED:
            pieces.append(written)
        elif kind in ("function", "other"):
            raise SrjpeError(
                f"The formula {text!r} cannot have {written!r}. Give only its right-hand side, made of "
                f"covariates, numbers, + - * / : ^ and the functions {', '.join(_OFFERED)}."
            )
        elif written not in known:
            raise _unknown(written, known, f" in {text!r}")
        else:
            used += [written] * (written not in used)
            pieces.append(f"v{used.index(written)}")
    return " ".join(pieces).replace(" (", "("), used


def _formulaic() -> Any:
    """The library, which is slow to import. SciPy comes first and whole, as other threads import it."""
    import scipy.stats  # noqa: F401

    # isort: split
    import formulaic

    return formulaic


def _terms(expression: str) -> list[list[str]]:
    """The factors of each term. The intercept is `["1"]`."""
    parsed: Any = _formulaic().Formula(expression)
    return [[factor.expr for factor in term.factors] for term in parsed]


def read_formula(text: str, known: Collection[str]) -> Formula:
    """A covariate's name or a formula, among the `known` names. A `SrjpeError` says what is wrong with it."""
    if text in known and text != NULL:
        return Formula(text, (text,))
    if (name := text.strip().removeprefix("~").strip()) in (NULL, "1"):
        return Formula(NULL)
    if name in known:
        return Formula(name, (name,))
    if not looks_like_formula(name):
        raise _unknown(name, known)
    expression, used = _with_stand_ins(name, known)
    try:
        terms = _terms(expression)
    except Exception:  # the library's message would quote the stand-ins
        raise SrjpeError(
            f"The formula {text!r} cannot be read. Write it as in R, such as 'max_flow + log(gdd_spawn)'."
        ) from None
    if ["1"] not in terms:
        raise SrjpeError(f"The formula {text!r} drops the intercept, which is productivity. Leave it in.")
    terms.remove(["1"])
    if not all(_STAND_IN.search(factor) for term in terms for factor in term):
        raise SrjpeError(f"The formula {text!r} has a term with no covariate. Put arithmetic inside I().")
    if re.search(_POWER, expression) and not any(re.search(_POWER, " ".join(term)) for term in terms):
        raise SrjpeError(f"In the formula {text!r}, as in R, ^ does not raise to a power. Write I(x^2).")
    kept = list(dict.fromkeys(int(at) for term in terms for at in _STAND_IN.findall(" ".join(term))))
    covariates = tuple(used[at] for at in kept)
    if not terms:
        return Formula(NULL)
    if terms == [[f"v{kept[0]}"]]:
        return Formula(covariates[0], covariates)
    expression = " + ".join(":".join(term) for term in terms)
    return Formula(name, covariates, _STAND_IN.sub(lambda at: f"v{kept.index(int(at[1]))}", expression))


def _factor(values: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(values):
        raise SrjpeError("factor() is for categories. Give that covariate's values as text")
    return values


def columns(formula: Formula, past: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The formula's columns for `rows`, without the intercept.

    Numbers are standardised before they are multiplied together, so a main effect is that at the others'
    means. Both tables have the formula's covariates and no blanks; `past` fixes the scales and the levels.
    """
    names = {name: f"v{at}" for at, name in enumerate(formula.covariates)}
    levels = {
        name: sorted(set(past[name])) for name in names if not pd.api.types.is_numeric_dtype(past[name])
    }
    kinds = dict.fromkeys(names, float) | {name: pd.CategoricalDtype(own) for name, own in levels.items()}
    past, rows = (table.astype(kinds).rename(columns=names) for table in (past, rows))
    categories = {form.format(names[name]) for name in levels for form in ("{}", "factor({})")}
    terms = [term for term in _terms(formula.expression) if term != ["1"]]
    scaled = {
        factor: factor if factor in categories or factor.startswith("poly(") else f"scale({factor})"
        for term in terms
        for factor in term
    }
    expression = " + ".join(":".join(scaled[factor] for factor in term) for term in terms)
    context = _FUNCTIONS | {"factor": _factor}
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            known = _formulaic().model_matrix(expression, past, context=context, na_action="ignore")
            found = pd.DataFrame(known.model_spec.get_model_matrix(rows, context=context)).astype(float)
    except Exception as error:
        why = error.__cause__ if isinstance(error.__cause__, SrjpeError) else "Only numbers take functions"
        raise SrjpeError(f"The formula {formula.name!r} cannot be worked out. {why}.") from None
    if not np.isfinite(found.to_numpy()).all():
        raise SrjpeError(
            f"The formula {formula.name!r} gives no number for some brood, as the log of 0 or a term that "
            "never varies would. Change the formula, or correct the covariate."
        )

    def label(column: str) -> str:
        for factor, wrapped in sorted(scaled.items(), key=lambda pair: -len(pair[1])):
            column = column.replace(wrapped, factor)
        column = column.replace(" ** ", "^").replace("[T.", "[")
        return re.sub(r"\bv(\d+)\b(?![^\[]*\])", lambda at: formula.covariates[int(at[1])], column)

    return found.drop(columns="Intercept").rename(columns=label)
