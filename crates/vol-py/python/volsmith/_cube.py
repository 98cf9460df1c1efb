"""SABR swaption cubes."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from . import _inputs, _native, _results
from ._fitted import Fitted
from ._inputs import AnyPath, Sheet
from ._native import Error
from ._results import Table

Unit: TypeAlias = Literal["decimal", "percent", "bp"]


class CubeOptions(NamedTuple):
    """The options of `cube`, as the native module reads them."""

    forwards: str | Sheet | None
    beta: float | None
    fit_beta: bool
    shift: float | None
    match_atm: bool
    arbitrage_free: bool
    max_error: float | None
    convention: str | None
    vol_unit: str | None
    rate_unit: str | None
    offset_unit: str | None


class Cube:
    """Swaption smiles by expiry and tenor, from `cube(...).cube` or `Cube.load`. It pickles."""

    def __init__(self, native: _native.Cube) -> None:
        self._native = native

    @classmethod
    def load(cls, path: AnyPath) -> Cube:
        """Reads a `cube.json`, or the folder that holds one."""
        return cls(_native.Cube.load(_inputs.path_of(path)))

    @classmethod
    def from_json(cls, text: str) -> Cube:
        """The cube that `to_json` gave."""
        return cls(_native.Cube.from_json(text))

    def save(self, path: AnyPath) -> None:
        """Writes a file that `load` and the `volsmith` command read."""
        self._native.save(_inputs.path_of(path))

    def to_json(self) -> str:
        """The text that `save` writes."""
        return self._native.to_json()

    def query(self, points: Any = None, /, **columns: Any) -> Table:
        """Vols, prices, density and parameters at each point, with a `status`.

        Args:
            points: A path or a data frame; or none, if the keywords are all the columns.
            **columns: `expiry`, `tenor`, and `strike` or `offset`; optionally `forward`, `annuity`
                and `shift`. Each is one value, or has one for each row.
        """
        return _results.table(self._native.query(_inputs.rows(points, columns)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Cube.from_json, (self.to_json(),)


class CubeFit(Fitted[_native.CubeFit]):
    """What `cube` returns. It prints as a summary."""

    _MODEL_FILE = "cube.json"

    @cached_property
    def cube(self) -> Cube:
        """The fitted cube."""
        return Cube(self._native.cube())


def cube(
    source: Any,
    *,
    forwards: Any = None,
    beta: float | None = None,
    fit_beta: bool = False,
    shift: float | None = None,
    match_atm: bool = False,
    arbitrage_free: bool = False,
    max_error: float | None = None,
    convention: Literal["normal", "lognormal"] | None = None,
    vol_unit: Unit | None = None,
    rate_unit: Unit | None = None,
    offset_unit: Unit | None = None,
) -> CubeFit:
    """Fits a SABR smile to each option expiry and swap tenor, as `volsmith cube` does.

    Args:
        source: A path or a data frame, with `expiry`, `tenor`, `strike` or `offset`, and a vol.
        forwards: A path or a data frame, with `expiry`, `tenor` and `forward`.
        beta: SABR's exponent; by default 0 for normal vols and 0.5 for lognormal.
        fit_beta: Fits each node's exponent.
        shift: What is added to forwards and strikes, as a decimal.
        match_atm: Passes exactly through each at-the-money quote.
        arbitrage_free: Uses SABR's density equation, which is slower.
        max_error: A node whose error exceeds this share of its vol is bridged from its neighbours.
        convention: What the vols mean. This and the units are inferred by default.
        vol_unit: The unit of the vols.
        rate_unit: The unit of the strikes, forwards and shifts in the tables.
        offset_unit: The unit of offsets from the forward.
    """
    if fit_beta and beta is not None:
        raise Error("give beta or fit_beta, not both")
    options = CubeOptions(
        forwards=None if forwards is None else _inputs.table(forwards, "forwards"),
        beta=beta,
        fit_beta=fit_beta,
        shift=shift,
        match_atm=match_atm,
        arbitrage_free=arbitrage_free,
        max_error=max_error,
        convention=convention,
        vol_unit=vol_unit,
        rate_unit=rate_unit,
        offset_unit=offset_unit,
    )
    quotes = _inputs.table(source, "the frame")
    files = [table for table in (quotes, options.forwards) if isinstance(table, str)]
    return CubeFit(_native.CubeFit(quotes, options), _inputs.input_files(files))
