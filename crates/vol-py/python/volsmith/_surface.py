"""A fitted surface."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _black, _inputs, _native, _options, _results
from ._inputs import AnyPath, Floats
from ._native import Error
from ._results import Numbers, Progress, Table

Exercise: TypeAlias = Literal["european", "american"]

_DAYS_PER_YEAR = 365
_GRID_STRIKES = 201
_SIDED = ("delta", "theta", "rho")
_GREEKS = ("delta", "gamma", "vega", "theta", "rho", "vanna", "volga")
_EXOTIC_OPTIONS = _options.keywords(_native.EXOTIC_FLAGS) - {"set", "format"}


@dataclass(frozen=True, eq=False)
class VolGrid:
    """Black vols as QuantLib's `BlackVarianceSurface` takes them, with an Actual/365 day count."""

    reference_date: datetime.date
    dates: list[datetime.date]
    strikes: Floats
    vols: Floats
    """A row for each strike, and a column for each date."""


@dataclass(frozen=True, repr=False, eq=False)
class ExoticPrices:
    """What `Surface.exotic` returns."""

    table: Table
    """The contracts, with `price`, `error`, `delta`, `gamma`, `vega` and `status`."""
    notes: list[str]
    """What was calibrated on the way, and how well."""

    def __repr__(self) -> str:
        return "\n".join([*self.notes, str(self.table)])

    def _repr_html_(self) -> str:
        return _results.notebook("\n".join(self.notes), _results.table_html(self.table))


class Surface:
    """A model's vols, with the forwards, discounts and calendar of the chain that it was fitted to.

    It comes from `fit(...).surface` or `Surface.load`, never changes, and can be pickled.

    An `expiry` is years, a date, a date and time, a tenor such as "3M", or a time span. `root`
    decides the time of day at which a date settles. The strike is one of `strike`, `log_moneyness`
    and `delta` (positive for a call, negative for a put: the spot delta, or that of the FX quotes).
    Arguments broadcast. An element with no answer is NaN, with a `NoAnswerWarning`; for scalars,
    `Error` is raised.
    """

    def __init__(self, native: _native.Surface) -> None:
        if not isinstance(native, _native.Surface):
            raise TypeError("a Surface comes from volsmith.fit(...).surface or Surface.load(path)")
        self._native = native
        self._time_shift = 0.0

    @classmethod
    def load(cls, path: AnyPath) -> Surface:
        """Reads a `surface.json`, or the folder that holds one. It answers the same, to the bit."""
        return cls(_native.Surface.load(_inputs.path_of(path)))

    @classmethod
    def from_json(cls, text: str) -> Surface:
        """The surface that `to_json` gave."""
        return cls(_native.Surface.from_json(text))

    def save(self, path: AnyPath) -> None:
        """Writes a file that `load` and the `volsmith` command read."""
        self._native.save(_inputs.path_of(path))

    def to_json(self) -> str:
        """The text that `save` writes."""
        return self._native.to_json()

    def __reduce__(self) -> tuple[Any, ...]:
        return Surface.from_json, (self.to_json(),)

    @property
    def model(self) -> str:
        """The name of the model."""
        return self._native.model()

    @property
    def underlying(self) -> str | None:
        """The underlying's name, if the quotes gave it."""
        return self._native.underlying()

    @property
    def date(self) -> datetime.date | None:
        """The valuation date at the exchange, if the quotes had one."""
        date = self._native.date()
        return None if date is None else datetime.date.fromisoformat(date)

    @property
    def spot(self) -> float:
        """The forward at time zero."""
        return self._native.spot()

    @property
    def times(self) -> Floats:
        """Years to each fitted expiry."""
        return np.array(self._native.times())

    @property
    def arbitrage(self) -> str:
        """The verdict: "proved", "by-construction", "checked", "incomplete" or "violated"."""
        return self._native.verdict()

    def vol(
        self,
        expiry: Any,
        strike: ArrayLike | None = None,
        *,
        log_moneyness: ArrayLike | None = None,
        delta: ArrayLike | None = None,
        root: str = "",
    ) -> Numbers:
        """Black's implied vol."""
        return self._at(["vol"], expiry, strike, log_moneyness, delta, root)[0]

    def density(
        self,
        expiry: Any,
        strike: ArrayLike | None = None,
        *,
        log_moneyness: ArrayLike | None = None,
        delta: ArrayLike | None = None,
        root: str = "",
    ) -> Numbers:
        """The risk-neutral density of the price at expiry, per unit of strike."""
        return self._at(["density"], expiry, strike, log_moneyness, delta, root)[0]

    def local_vol(
        self,
        expiry: Any,
        strike: ArrayLike | None = None,
        *,
        log_moneyness: ArrayLike | None = None,
        delta: ArrayLike | None = None,
        root: str = "",
    ) -> Numbers:
        """Dupire's local vol. There is none at arbitrage, or if each expiry has its own future."""
        return self._at(["local_vol"], expiry, strike, log_moneyness, delta, root)[0]

    def price(
        self,
        expiry: Any,
        strike: ArrayLike | None = None,
        option_type: ArrayLike = "call",
        *,
        log_moneyness: ArrayLike | None = None,
        delta: ArrayLike | None = None,
        root: str = "",
        exercise: Exercise = "european",
    ) -> Numbers:
        """The discounted price. `option_type` is as in `black_price`."""
        is_call = _black.is_call(option_type)
        call, put = self._at(["call", "put"], expiry, strike, log_moneyness, delta, root, exercise)
        return _by_type(is_call, call, put)

    def greeks(
        self,
        expiry: Any,
        strike: ArrayLike | None = None,
        option_type: ArrayLike = "call",
        *,
        log_moneyness: ArrayLike | None = None,
        delta: ArrayLike | None = None,
        root: str = "",
    ) -> dict[str, Numbers]:
        """The European price, delta, gamma, vega, theta, rho, vanna and volga, by name.

        They are Black-Scholes Greeks with the option's vol held fixed, per unit of spot, vol and
        rate, and per year.
        """
        is_call = _black.is_call(option_type)
        sides = {"price": ("call", "put")} | {
            name: (f"call_{name}", f"put_{name}") if name in _SIDED else (name, name)
            for name in _GREEKS
        }
        names = list(dict.fromkeys(name for pair in sides.values() for name in pair))
        values = self._at(names, expiry, strike, log_moneyness, delta, root)
        at = dict(zip(names, values, strict=True))
        return {name: _by_type(is_call, at[call], at[put]) for name, (call, put) in sides.items()}

    def forward(self, expiry: Any, *, root: str = "") -> Numbers:
        """The forward price."""
        return self._at(["forward"], expiry, None, 0.0, None, root)[0]

    def discount(self, expiry: Any, *, root: str = "") -> Numbers:
        """The discount factor."""
        return self._at(["discount"], expiry, None, 0.0, None, root)[0]

    def query(
        self,
        points: Any = None,
        /,
        *,
        exercise: Exercise = "european",
        delta_convention: str | None = None,
        **columns: Any,
    ) -> Table:
        """Every value at each point, with a `status`, as `volsmith query` gives them.

        Args:
            points: A path or a data frame; or none, if the keywords are all the columns.
            exercise: The style of the `call` and `put` prices.
            delta_convention: What `delta` means: "spot", "forward", "spot-premium-adjusted" or
                "forward-premium-adjusted". By default "spot", or that of the FX quotes.
            **columns: `expiry`, optional `root`, and `strike`, `log_moneyness` or `delta`. Each is
                one value, or has one for each row.
        """
        rows = _inputs.rows(points, columns)
        return _results.table(self._native.query(rows, exercise, delta_convention))

    def grid(self, *, exercise: Exercise = "european") -> Table:
        """The table of `query` for every fitted expiry, at 41 strikes across its quotes."""
        return _results.table(self._native.query(None, exercise, None))

    def scenario(
        self,
        sticky: Literal["strike", "delta", "local-vol"] = "strike",
        *,
        spot_shift: float = 0.0,
        vol_shift: float = 0.0,
        skew_shift: float = 0.0,
        time_shift: Any = 0.0,
    ) -> Surface:
        """This surface after a move. Its `query` adds smile deltas. It can't be saved or pickled.

        Args:
            sticky: What stays the same when the spot moves or time passes.
            spot_shift: The spot's relative change: -0.05 is a fall of 5%.
            vol_shift: Added to every vol.
            skew_shift: Added to every vol per unit of log-moneyness.
            time_shift: The time that passes, given like an expiry. An expiry still names today's
                contract, which is then that much nearer.
        """
        years = float(self._years(time_shift, ""))
        moved = Surface(self._native.scenario(sticky, [spot_shift, vol_shift, skew_shift, years]))
        moved._time_shift = self._time_shift + years
        return moved

    def exotic(
        self,
        contracts: Any = None,
        /,
        *,
        model: str = "local-vol",
        progress: Progress | None = None,
        **keywords: Any,
    ) -> ExoticPrices:
        """Prices barriers, digitals and touches, as `volsmith exotic` does.

        Args:
            contracts: A path or a data frame; or none, if the keywords are all the columns.
            model: "local-vol", "lsv", "heston", "black", and so on.
            progress: Called now and then with the work done and its total.
            **keywords: The columns `kind`, `expiry`, `type`, `strike`, `lower`, `upper`, `rebate`
                and `root`; and the command's flags, such as `method`, `paths` and `mixing`.
        """
        options = {name: keywords.pop(name) for name in _EXOTIC_OPTIONS & keywords.keys()}
        flags = _options.flags({"model": model, **options})
        frame, notes = self._native.exotic(_inputs.rows(contracts, keywords), flags, progress)
        return ExoticPrices(_results.table(frame), notes)

    def quantlib_grid(
        self,
        dates: Sequence[Any] | None = None,
        strikes: ArrayLike | None = None,
        *,
        reference_date: datetime.date | None = None,
    ) -> VolGrid:
        """The grid that QuantLib's `BlackVarianceSurface` takes.

        QuantLib counts whole days, so each vol is scaled to keep the total variance, and so the
        price, of the option that settles on that date.

        Args:
            dates: The expiry dates; by default the fitted ones after the valuation date.
            strikes: By default 201 that span the quotes, closest together near the spot.
            reference_date: Today, for a surface whose quotes had no date.
        """
        if self._time_shift:
            raise Error("a scenario in which time has passed has no grid for QuantLib")
        today = self.date or reference_date
        if today is None:
            raise Error("the quotes had no valuation date, so reference_date is needed")
        if reference_date not in (None, today):
            raise Error(f"reference_date is {reference_date}, but the quotes are of {today}")
        if dates is None:
            days = np.unique(np.rint(self.times * _DAYS_PER_YEAR).astype(int))
            days = days[days > 0]
        else:
            given = np.array([_inputs.text(date) for date in dates], dtype="datetime64[D]")
            days = np.unique(given - np.datetime64(today)).astype(int)
        if days.size == 0 or days[0] <= 0:
            raise Error(f"the grid needs dates, all of them after {today}")
        expiries = [today + datetime.timedelta(days=count) for count in days.tolist()]
        times = self._years(expiries, "") if self.date else days / _DAYS_PER_YEAR
        axis = self._strikes() if strikes is None else np.unique(_black.floats("strikes", strikes))
        vols = self.vol(times, axis[:, None]) * np.sqrt(times * _DAYS_PER_YEAR / days)
        return VolGrid(today, expiries, axis, vols)

    def _strikes(self) -> Floats:
        """Even in asinh of log-moneyness, on the scale of the first expiry's smile."""
        times = self.times
        ranges = np.array([self._native.quoted_range(time) for time in times])
        ends = ranges + np.log(self.forward(times) / self.spot)[:, None]
        scale = self.vol(times[0], log_moneyness=0.0) * np.sqrt(times[0])
        lowest, highest = np.arcsinh([ends.min() / scale, ends.max() / scale])
        steps = np.linspace(min(lowest, -1.0), max(highest, 1.0), _GRID_STRIKES)
        return np.asarray(self.spot * np.exp(scale * np.sinh(steps)))

    def _years(self, expiry: Any, root: str) -> Floats:
        array = np.asarray(expiry)
        if array.dtype.kind in "iuf":
            return array.astype(np.float64, copy=False)
        if array.dtype.kind == "m":
            return np.asarray(array / np.timedelta64(_DAYS_PER_YEAR, "D"))
        is_column = array.ndim == 1
        labels = _inputs.cells("expiry", expiry if is_column else array.reshape(-1))
        distinct = [str(label) for label in dict.fromkeys(labels) if label]
        years = dict(zip(distinct, self._native.years(distinct, root), strict=True))
        return np.array([years.get(str(label), np.nan) for label in labels]).reshape(array.shape)

    def _at(
        self,
        names: list[str],
        expiry: Any,
        strike: ArrayLike | None,
        log_moneyness: ArrayLike | None,
        delta: ArrayLike | None,
        root: str,
        exercise: Exercise = "european",
    ) -> list[Numbers]:
        axes = {"strike": strike, "log_moneyness": log_moneyness, "delta": delta}
        given = [(name, value) for name, value in axes.items() if value is not None]
        if len(given) != 1:
            raise TypeError("give one of strike, log_moneyness and delta")
        axis, places = given[0]
        times, places = np.broadcast_arrays(self._years(expiry, root), _black.floats(axis, places))
        points: _inputs.Sheet = ("the points", [("expiry", times.ravel()), (axis, places.ravel())])
        frame = self._native.query((points, []), exercise, None)
        columns = frame.columns(names)
        if (failed := np.flatnonzero(np.isnan(columns[names[0]]))).size:
            cause = frame.status(failed[0])
            if cause == "ok":
                cause = f"{names[0]} is undefined: the surface has arbitrage or separate futures"
            _results.report_failures(times.shape, failed.size, failed[0], cause)
        return [_results.shaped(columns[name], times.shape) for name in names]

    def __repr__(self) -> str:
        facts = [self.model, self.underlying, self.date, f"{len(self.times)} expiries"]
        return f"<Surface: {', '.join(str(fact) for fact in facts if fact)}>"

    def _repr_html_(self) -> str:
        return _results.notebook(repr(self), self._native.svg())


def _by_type(is_call: ArrayLike, call: Numbers, put: Numbers) -> Numbers:
    chosen = np.asarray(np.where(is_call, call, put))
    return chosen if chosen.ndim else float(chosen)


def prior(surface: Surface | AnyPath | None) -> _native.Surface | None:
    if surface is None:
        return None
    return (surface if isinstance(surface, Surface) else Surface.load(surface))._native
