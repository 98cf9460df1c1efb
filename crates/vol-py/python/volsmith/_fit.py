"""Fitting one model, or many."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from . import _inputs, _native, _options, _results, _surface
from ._fitted import Fitted
from ._inputs import AnyPath
from ._results import Progress, Table
from ._surface import Surface


class Fit(Fitted[_native.Fit]):
    """What `fit` returns: a surface, and what became of every expiry and quote.

    It prints as a summary, and a notebook adds a plot.
    """

    _MODEL_FILE = "surface.json"

    @cached_property
    def surface(self) -> Surface:
        """The fitted surface."""
        return Surface(self._native.surface())

    @property
    def inside(self) -> float | None:
        """The fraction of quotes priced within bid and ask; None if they have no spreads."""
        return self._native.inside()

    @property
    def rmse_vol(self) -> float | None:
        """The root-mean-square distance from the fitted quotes' mid vols."""
        return self._native.rmse_vol()

    @property
    def arbitrage(self) -> str:
        """The surface's verdict, as in `Surface.arbitrage`."""
        return self.surface.arbitrage

    @property
    def convergence(self) -> str:
        """How the optimiser ended: "converged", "at-bound", "stalled" or "iteration-limit"."""
        return self._native.convergence()

    def _repr_html_(self) -> str:
        return _results.notebook(repr(self), self._native.svg())


class Comparison:
    """What `compare` returns."""

    def __init__(self, native: _native.Comparison, inputs: list[Path]) -> None:
        self._native, self._inputs = native, inputs

    @cached_property
    def table(self) -> Table:
        """A row for each model: `inside`, `rmse_vol`, `arbitrage`, `convergence`, `ms`, `status`."""
        return _results.table(self._native.table())

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """The fit of each model that has one."""
        return {fit.surface().model(): Fit(fit, self._inputs) for fit in self._native.fits()}

    def report(self, path: AnyPath) -> None:
        """Writes an HTML page that overlays the models."""
        self._native.report(_inputs.protect(self._inputs, path))

    def __repr__(self) -> str:
        return str(self.table)

    def _repr_html_(self) -> str | None:
        return _results.table_html(self.table) or None


def fit(
    source: Any, model: str = "spline", *, prior: Surface | AnyPath | None = None, **options: Any
) -> Fit:
    """Fits a surface to one day's option quotes.

    Args:
        source: A file or folder as the vendor gave it; a pandas or Polars frame; what yfinance's
            `option_chain` returns; or a list or dict of those, which make one chain.
        model: One of `models()`.
        prior: An earlier surface of the same model, to start from.
        **options: The flags of `volsmith fit`, such as `date`, `spot`, `rate`, `exercise`,
            `max_days`, `weights` and `column={"bid": "Geld"}`; and those of `model_options(model)`,
            such as `fixed={"rho": -0.7}`. `forwards`, `rates` and `dividends` may be frames.

    Raises:
        Error: If the quotes can't be read or give no surface. Where the message names a flag, use
            the keyword of that name.
    """
    choices = dataclasses.replace(_options.fitting(model, options), prior=_surface.prior(prior))
    quotes = _inputs.quotes(source)
    return Fit(_native.Fit(quotes, choices), _inputs.input_files(quotes))


def compare(
    source: Any,
    models: Sequence[str] | None = None,
    *,
    prior: Surface | AnyPath | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Fits several `models`, by default all, to the same forwards and quotes.

    The other arguments are those of `fit`. A model's option applies to the models that have it, and
    a model that fails spoils only its own row. `progress(done, total)` hears of the models.
    """
    if models is None:
        models = [name for name, _ in _native.models()]
    names = models.split(",") if isinstance(models, str) else list(models)
    choices = _options.fitting("spline", options, names)
    choices = dataclasses.replace(choices, prior=_surface.prior(prior))
    quotes = _inputs.quotes(source)
    native = _native.Comparison(quotes, choices, names, progress)
    return Comparison(native, _inputs.input_files(quotes))


def models() -> dict[str, str]:
    """The models that can be fitted, each with a description."""
    return dict(_native.models())


def model_options(model: str) -> dict[str, str]:
    """The options that `fit` takes for this model, each with its default as text."""
    return dict(_native.model_options(model))
