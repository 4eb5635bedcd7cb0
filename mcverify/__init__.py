"""Numerical checks of "Near-Optimal Nonconvex Matrix Completion", and its solver."""

from pathlib import Path as _Path

from mcverify.completion import Completion, HeldOut, complete, held_out_error

__all__ = ["Completion", "HeldOut", "complete", "held_out_error"]
__version__ = "0.1.0"

# In a checkout `lemmas/` and `properties/` lie beside this package; in a wheel, inside it.
_checkout = _Path(__file__).resolve().parent.parent
if (_checkout / "pyproject.toml").is_file() and (_checkout / "lemmas").is_dir():
    __path__.append(str(_checkout))
