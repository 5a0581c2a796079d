"""Priors as settings: written as in Stan, and read alike by a Stan program and by its fast sampler.

Their one home is `conf/base/parameters_priors`, which has a file for each group of settings.
"""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import yaml
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator
from scipy import special

_PACKAGE = Path(__file__).parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
"""Inside the package in a wheel; the repository's own conf in a checkout."""
_ANY, _POSITIVE, _SHARE = (-math.inf, math.inf), (0.0, math.inf), (0.0, 1.0)


@dataclass(frozen=True)
class _Family:
    arguments: tuple[str, ...]
    """Every argument but `mu` must be above zero."""
    support: tuple[float, float]
    kernel: Callable[..., Any]
    """The log density at `x`, up to a constant."""


FAMILIES = {  # in the order of include/priors.stan
    "normal": _Family(("mu", "sigma"), _ANY, lambda x, mu, s: -0.5 * ((x - mu) / s) ** 2),
    "student_t": _Family(
        ("nu", "mu", "sigma"), _ANY, lambda x, nu, mu, s: -(nu + 1) / 2 * np.log1p(((x - mu) / s) ** 2 / nu)
    ),
    "cauchy": _Family(("mu", "sigma"), _ANY, lambda x, mu, s: -np.log1p(((x - mu) / s) ** 2)),
    "logistic": _Family(
        ("mu", "sigma"), _ANY, lambda x, mu, s: (x - mu) / s - 2 * np.logaddexp(0, (x - mu) / s)
    ),
    "double_exponential": _Family(("mu", "sigma"), _ANY, lambda x, mu, s: -np.abs(x - mu) / s),
    "lognormal": _Family(
        ("mu", "sigma"), _POSITIVE, lambda x, mu, s: -0.5 * ((np.log(x) - mu) / s) ** 2 - np.log(x)
    ),
    "gamma": _Family(("alpha", "beta"), _POSITIVE, lambda x, a, b: (a - 1) * np.log(x) - b * x),
    "inv_gamma": _Family(("alpha", "beta"), _POSITIVE, lambda x, a, b: -(a + 1) * np.log(x) - b / x),
    "exponential": _Family(("beta",), _POSITIVE, lambda x, b: -b * x),
    "beta": _Family(("alpha", "beta"), _SHARE, lambda x, a, b: (a - 1) * np.log(x) + (b - 1) * np.log1p(-x)),
}
SPECIAL = {
    "flat": _Family((), _ANY, lambda x: 0.0 * x),
    "log_uniform": _Family((), _POSITIVE, lambda x: -np.log(x)),
    "lkj_corr": _Family(("eta",), (-1.0, 1.0), lambda x, eta: (eta - 1) * np.log1p(-(x**2))),
}
"""On offer only where `Priors.special` says so. include/special_priors.stan numbers them -1, -2 and -3."""
_EVERY = FAMILIES | SPECIAL
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "log": math.log,
    "exp": math.exp,
    "sqrt": math.sqrt,
    "logit": lambda share: math.log(share / (1 - share)),
    "inv_logit": lambda logit: float(special.expit(logit)),
}
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


def _number(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _number(operand) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return float(_OPERATORS[type(op)](_number(left), _number(right)))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_number(argument))
    raise ValueError


@dataclass(frozen=True)
class Prior:
    """A distribution, cut off at its parameter's bounds as Stan would: a normal on an SD is a half-normal."""

    family: str
    arguments: tuple[float, ...]
    lower: float = -math.inf
    upper: float = math.inf

    @classmethod
    def read(
        cls,
        text: str,
        lower: float = -math.inf,
        upper: float = math.inf,
        special: tuple[str, ...] = tuple(SPECIAL),
    ) -> "Prior":
        """From text such as `normal(log(400), 3)`. A `ValueError` says what is wrong with it."""
        supports = {name: _EVERY[name].support for name in (*FAMILIES, *special)}
        fitting = [name for name, (least, most) in supports.items() if least <= lower and upper <= most]
        choices = ", ".join(f"{name}({', '.join(_EVERY[name].arguments)})" for name in fitting)
        written = text.strip().removesuffix(";").replace("\N{MINUS SIGN}", "-")
        written += "()" * (written in SPECIAL)
        try:
            call: Any = ast.parse(written.replace("std_normal()", "normal(0, 1)"), mode="eval").body
            family, arguments = call.func.id, tuple(map(_number, call.args))
            if call.keywords or not all(map(math.isfinite, arguments)):
                raise ValueError
        except (SyntaxError, AttributeError, ValueError, ArithmeticError):
            raise ValueError(
                f"write a prior as in Stan, with numbers for the arguments of: {choices}"
            ) from None
        if family not in fitting:
            why = "does not cover all this parameter's values" if family in FAMILIES else "is not on offer"
            raise ValueError(f"{family} {why}. Choose from: {choices}")
        names = _EVERY[family].arguments
        if len(arguments) != len(names):
            raise ValueError(f"{family} takes {len(names)} numbers, as in {family}({', '.join(names)})")
        for name, value in zip(names, arguments, strict=True):
            if name != "mu" and value <= 0:
                raise ValueError(f"in {family}({', '.join(names)}), {name} must be above zero")
        return cls(family, arguments, lower, upper)

    @property
    def normal(self) -> tuple[float, float] | None:
        """The mean and SD, before any cutting off, if it is a normal."""
        return (self.arguments[0], self.arguments[1]) if self.family == "normal" else None

    def as_data(self) -> np.ndarray:
        """The four numbers that `prior_lpdf` reads in Stan."""
        among, sign = (SPECIAL, -1) if self.family in SPECIAL else (FAMILIES, 1)
        return np.array(
            [sign * (list(among).index(self.family) + 1), *self.arguments, 0, 0, 0][:4], dtype=float
        )

    def log_density(self, x: Any) -> np.ndarray:
        """Up to a constant, for values within the bounds."""
        return np.asarray(_EVERY[self.family].kernel(x, *self.arguments))

    def quantile(self, share: Any) -> np.ndarray:
        """The values below which these shares of the prior lie. Uniform shares give draws."""
        below, above = self._whole.cdf([self.lower, self.upper])
        return np.asarray(self._whole.ppf(below + np.asarray(share) * (above - below)))

    def density(self, x: Any) -> np.ndarray:
        """The probability density, which sums to one within the bounds."""
        below, above = self._whole.cdf([self.lower, self.upper])
        return np.where((x >= self.lower) & (x <= self.upper), self._whole.pdf(x) / (above - below), 0.0)

    @cached_property
    def _whole(self) -> Any:
        from scipy import stats  # slow to import

        makers: dict[str, Callable[..., Any]] = {
            "normal": stats.norm,
            "student_t": stats.t,
            "cauchy": stats.cauchy,
            "logistic": stats.logistic,
            "double_exponential": stats.laplace,
            "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
            "gamma": lambda alpha, beta: stats.gamma(alpha, scale=1 / beta),
            "inv_gamma": lambda alpha, beta: stats.invgamma(alpha, scale=beta),
            "exponential": lambda beta: stats.expon(scale=1 / beta),
            "beta": stats.beta,
            "lkj_corr": lambda eta: stats.beta(eta, eta, loc=-1, scale=2),
        }
        return makers[self.family](*self.arguments)


def on(lower: float | None = None, upper: float | None = None) -> Any:
    """A field of `Priors`, for a parameter with these bounds."""
    return Field(default="", json_schema_extra={"lower": lower, "upper": upper})


@cache
def _packaged(group: str) -> dict[str, str]:
    text = (CONF / "base" / "parameters_priors" / f"{group}.yml").read_text(encoding="utf-8")
    return dict(yaml.safe_load(text)[group]["priors"])


class Priors(BaseModel):
    """One group's priors. A subclass names its `group`, and has a field made by `on` for each prior.

    A prior has the name of its variable in the fit. `<variable>_<label>` is that of one element.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)
    group: ClassVar[str]
    special: ClassVar[dict[str, tuple[str, ...]]] = {}
    """By prior, those of `SPECIAL` that it may be. Its program must use `special_prior`."""

    @model_validator(mode="before")
    @classmethod
    def _over_the_packaged(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return _packaged(cls.group) if given is None else given
        return _packaged(cls.group) | {name: text for name, text in given.items() if text is not None}

    @field_validator("*")
    @classmethod
    def _readable(cls, text: str, info: ValidationInfo) -> str:
        Prior.read(text, *cls._bounds(str(info.field_name)), cls.special.get(str(info.field_name), ()))
        return text.strip()

    @classmethod
    def _bounds(cls, name: str) -> tuple[float, float]:
        extra: Any = cls.model_fields[name].json_schema_extra
        lower, upper = extra["lower"], extra["upper"]
        return -math.inf if lower is None else lower, math.inf if upper is None else upper

    def __getitem__(self, name: str) -> Prior:
        return _read(getattr(self, name), *self._bounds(name))

    def as_data(self) -> dict[str, np.ndarray]:
        """Each prior as a Stan program takes it: `vector[4] prior_<name>`."""
        return {f"prior_{name}": self[name].as_data() for name in type(self).model_fields}

    def record(self) -> dict[str, Any]:
        """What a fit keeps of them in its settings, for MLflow and the figure of priors and posteriors."""
        fields = type(self).model_fields
        return {
            "priors": self.model_dump(),
            "prior_bounds": {name: field.json_schema_extra for name, field in fields.items()},
        }


_read = cache(Prior.read)
