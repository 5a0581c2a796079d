"""What draws for `Fit.plot`. Figures are a layer above, so `srjpe/__init__.py` supplies the function."""

from collections.abc import Callable
from typing import Any

draw_fit: Callable[[Any], Any]
"""Takes a `Fit`. Python runs `srjpe/__init__.py` before any module of the package, so this is always set."""
