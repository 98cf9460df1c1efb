"""What the fit of a chain and that of a cube share."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import ClassVar, Generic, NoReturn, TypeVar

from . import _inputs, _native, _results
from ._inputs import AnyPath
from ._results import Table

Native = TypeVar("Native", bound=_native.Fit | _native.CubeFit)


class Fitted(Generic[Native]):
    _MODEL_FILE: ClassVar[str]

    def __init__(self, native: Native, inputs: list[Path]) -> None:
        self._native, self._inputs = native, inputs

    @cached_property
    def slices(self) -> Table:
        """A row for each smile: its market, errors, parameters and `status`."""
        return _results.table(self._native.slices())

    @cached_property
    def quotes(self) -> Table:
        """A row for each quote, with its fitted vol."""
        return _results.table(self._native.quotes())

    @property
    def notes(self) -> list[str]:
        """What was inferred or assumed about the input."""
        return self._native.notes()

    @property
    def warnings(self) -> list[str]:
        """What to know about the fit before relying on it."""
        return self._native.warnings()

    def report(self, path: AnyPath) -> None:
        """Writes the HTML report, one file that opens offline."""
        self._native.report(_inputs.protect(self._inputs, path))

    def save(self, folder: AnyPath) -> None:
        """Writes `surface.json` or `cube.json`, `slices.csv` and `quotes.csv`, all or none."""
        for name in (self._MODEL_FILE, "slices.csv", "quotes.csv"):
            _inputs.protect(self._inputs, Path(folder, name))
        self._native.save(_inputs.path_of(folder))

    def __reduce__(self) -> NoReturn:
        name, model = type(self).__name__, Path(self._MODEL_FILE).stem
        raise TypeError(f"a {name} can't be pickled, but its {model}, slices and quotes can")

    def __repr__(self) -> str:
        return self._native.summary()
