"""Calibration: fitting the offset, the walls and the clutter of a route to measured levels.

This module predicts the levels for a grid of walls, and reports on the fit. `estimation` has the statistics.
`drive` holds the measurements, which `logs` and `levels` read. Chapter: book/routes/case_study.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..._util.checks import boolean, finite
from ..._util.progress import progress
from ..._util.quantities import three_figures
from ..._util.warnings import recorded, warn, withheld
from ...materials import wavenumber
from ...propagation.base import Place, Polarization
from ..channel import RouteChannel
from ..route import Route, clutter_db
from ..segments import ends_of
from .drive import DriveTest
from .estimation import Solution, Windows, best_offset, root_mean_square, solve
from .walls import ASSUMED_ALONG, CLUTTER_LOSSES, PERMITTIVITIES, greatest_rms, parameters_of, roughnesses, with_walls

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLACES = 300  # the most chainages that are predicted. The local mean is smooth enough to interpolate between them
_FINE, _FINE_FOR_THREE = 12, 4  # steps between two computed walls. With three parameters, 12 would fill the memory
_NEAREST = 2.0  # square roots of the area: nearer the transmitter, its mounting and its pattern decide the level
_SPARE_WINDOWS = 3  # beyond one for each unknown, to show the error
_WIDEST_RATIO = 4.0  # of the ends of an interval that still decides a roughness or a permittivity
_WIDEST_OFFSET = 10.0  # dB between the ends of one that decides the offset
_LEAST_MODEL_ERROR = 1.0  # dB rms: no prediction for a real tunnel is surer than this
_POOR_FIT = 5.0  # dB rms
_AT_FLOOR = 0.05  # the share of levels at the very lowest that shows a receiver's floor
_CLUTTER = "clutter_db_per_km"
_WORDS = {  # how each parameter is printed: its name, a factor, and its unit
    "offset_db": ("the offset", 1, " dB"),
    "rms": ("the roughness", 100, " cm rms"),
    "eps_r": ("the relative permittivity", 1, ""),
    _CLUTTER: ("the clutter", 1, " dB/km"),
}

_Wall = dict[str, float]  # a value for each parameter that is fitted
_Walls = dict[str, np.ndarray]  # many values for each


@dataclass(frozen=True)
class Estimate:
    """A fitted parameter.

    Attributes:
        value: The one that fits best. If clutter is fitted too, or a held offset leaves the rms with no upper
            bound, the rms is the least that fits within one standard error of the best.
        low: The lower end of its 95 % confidence interval.
        high: The upper end.
        is_decided: False if the interval is too wide to be of use, or reaches the end of the values tried.
    """

    value: float
    low: float
    high: float
    is_decided: bool


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """A route that has been fitted to a drive test, as `calibrate` returns it.

    The errors are rms differences between measured and predicted local means, each over one window of the test.

    Attributes:
        route: The route with the fitted walls.
        offset_db: Fitted or given. Add it to the route's mean gain to predict a level.
        estimates: The fitted parameters, among "offset_db", "rms" (in metres), "eps_r" and "clutter_db_per_km".
        error_db: Of the calibrated route. It is never above `error_before_db`.
        held_out_error_db: Of each quarter of the test, when the fit is made to the other three.
        error_before_db: Of the route as it was given, with the given offset or else its own best one.
        test: The levels that were used.
        chainage: The middle of each window, in metres.
        measured_db: The local mean of the levels there.
        predicted_db: That of the calibrated route, with the offset.
        before_db: That of the route as it was given, with the offset that `error_before_db` is for.
        warnings: The message of each `AccuracyWarning` that the fit gave.
    """

    route: Route
    offset_db: float
    estimates: dict[str, Estimate]
    error_db: float
    held_out_error_db: float
    error_before_db: float
    test: DriveTest
    chainage: np.ndarray
    measured_db: np.ndarray
    predicted_db: np.ndarray
    before_db: np.ndarray
    warnings: tuple[str, ...] = ()
    _curves: np.ndarray = field(kw_only=True)  # rows: chainage, and the prediction before and after

    @property
    def summary(self) -> str:
        """The result in a few sentences."""
        sentences = [_statement(name, estimate) for name, estimate in self.estimates.items()]
        return "".join(f"{text[0].upper()}{text[1:]}. " for text in sentences) + (
            f"The error is {self.error_db:.1f} dB rms, against {self.error_before_db:.1f} dB before, and "
            f"{self.held_out_error_db:.1f} dB on parts that were left out of the fit."
        )

    def __repr__(self) -> str:
        return f"<Calibration: {self.summary}>"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the levels and their local means over the prediction, before and after, on `ax` if given."""
        ax, (chainage, before, after) = self.test.plot(ax), self._curves
        ax.plot(chainage, before, "--", color="#d55e00", label="predicted before")
        ax.plot(chainage, after, color="#0072b2", label="calibrated")
        ax.plot(self.chainage, self.measured_db, "D", color="#009e73", markersize=4, label="local mean")
        ax.legend(fontsize="small", ncols=2)
        return ax


def _statement(name: str, estimate: Estimate) -> str:
    """What the data say of one parameter."""
    words, scale, unit = _WORDS[name]
    value, low, high = (f"{scale * each:.1f}" for each in (estimate.value, estimate.low, estimate.high))
    if estimate.is_decided:
        return f"{words} is {value}{unit} (95 % interval: {low} to {high})"
    return f"the data cannot decide {words}: they allow {low} to {high}{unit}, and {value} was taken"


def calibrate(
    route: Route,
    test: DriveTest,
    frequency: float,
    tx: Place,
    rx: Place,
    polarization: Polarization = "vertical",
    tx_at: float = 0,
    *,
    offset_db: float | None = None,
    fit_roughness: bool = True,
    fit_permittivity: bool = False,
    fit_clutter: bool = False,
    max_modes: int = 1500,
) -> Calibration:
    """Fit a route to a drive test, in which the level is the mean gain plus an offset.

    Roughness looks much like an offset, and like clutter, so hold what you know. An `AccuracyWarning` says when the
    data cannot decide a parameter. If the fit would raise the rms error, the route is returned as it was given.

    Args:
        route: The route, as surveyed or designed.
        test: The measured levels.
        frequency: In Hz.
        tx: The transmitter, as in `RouteChannel.mean_gain`.
        rx: The receiver.
        polarization: Of both, unless each is an `Antenna`.
        tx_at: The transmitter's chainage.
        offset_db: Holds the offset at this: the transmitted power, less the losses in cables.
        fit_roughness: Whether to fit one factor on the rms of all rough stretches. Their correlation lengths stay.
            If no stretch has a `Roughness`, all are given one with correlation lengths of 1 m.
        fit_permittivity: Whether to fit one `eps_r`, from 2 to 18, for all walls that are not metal. A floor that
            has its own model keeps it.
        fit_clutter: Whether to fit one factor on the clutter of all stretches that have some, or else one
            `clutter_db_per_km` for all. The walls then get only the roughness that the clutter cannot stand in for,
            so keep a surveyed one with `fit_roughness=False`.
        max_modes: As in `Route.channel`.
    """
    if not isinstance(route, Route):
        raise ValueError(f"route must be a Route, not {route!r}")
    if not isinstance(test, DriveTest):
        raise ValueError(f"test must come from read_drive_test or DriveTest(...), not {type(test).__name__}")
    fit_roughness = boolean("fit_roughness", fit_roughness)
    fit_permittivity = boolean("fit_permittivity", fit_permittivity)
    fit_clutter = boolean("fit_clutter", fit_clutter)
    offset_db = None if offset_db is None else finite("offset_db", offset_db)
    channel, tx_at = route.channel(frequency, max_modes), finite("tx_at", tx_at)
    with withheld():  # a material's warnings come again with the gain
        given, wavelength = parameters_of(route, frequency), 2 * np.pi / wavenumber(frequency)
    if fit_permittivity and not given["eps_r"]:
        raise ValueError("fit_permittivity needs a wall of rock or concrete, but no stretch has one")
    with recorded() as of_the_test:
        test = _usable(test, channel, rx, tx_at)
    windows, places = Windows.of(test.chainage - tx_at, wavelength), _places(test.chainage, route, tx_at)
    unknowns = (offset_db is None) + fit_roughness + fit_permittivity + fit_clutter
    if (count := windows.number.max() + 1) < unknowns + _SPARE_WINDOWS:
        raise ValueError(
            f"the test gives only {count} local mean{'s' * int(count > 1)}, but this fit needs "
            f"{unknowns + _SPARE_WINDOWS}: measure over a wider range of distances, or fit less"
        )

    grids = {"eps_r": PERMITTIVITIES} if fit_permittivity else {}  # first, since only this changes the modes
    if fit_roughness:
        grids["rms"] = roughnesses(greatest_rms(route, within_model=fit_clutter), wavelength)
    bare, losses = route, np.zeros((1, len(places)))
    if fit_clutter:  # which is subtracted from the gain of the route without any, so it costs no more predictions
        bare = with_walls(route, frequency, {_CLUTTER: 0})
        kilometres = clutter_db(with_walls(route, frequency, {_CLUTTER: 1}), tx_at, places)
        if not kilometres.any():
            raise ValueError("fit_clutter scales the clutter that the route states, but the test passes none of it")
        grids[_CLUTTER] = CLUTTER_LOSSES / kilometres.max()
        losses = np.outer(grids[_CLUTTER], kilometres)

    def gain_of(walls: Route) -> np.ndarray:
        return walls.channel(frequency, max_modes).mean_gain(tx, rx, places, polarization, tx_at)

    def excess_over(gain: np.ndarray) -> np.ndarray:
        return windows.mean_db(test.level_db - np.interp(test.chainage, places, gain))

    def excesses_of(wall: _Wall) -> list[np.ndarray]:  # one for each clutter
        return [excess_over(gain) for gain in gain_of(with_walls(bare, frequency, wall)) - losses]

    with withheld() as doubts_before:
        before = gain_of(route)
    offset_before = float(best_offset(excess_over(before))) if offset_db is None else offset_db
    before += offset_before
    with withheld():  # only the warnings about the chosen wall matter
        walls, excess = _tried(grids, excesses_of)
    problem = excess, walls.get("rms", np.zeros(len(excess))), offset_db, unknowns
    solution = solve(*problem, _LEAST_MODEL_ERROR, fit_clutter)
    values, offset = {name: three_figures(tried[solution.best]) for name, tried in walls.items()}, solution.offset
    with withheld() as doubts:
        fitted = with_walls(route, frequency, values)
        after = gain_of(fitted) + offset
        errors = fitted.channel(frequency, max_modes).mean_gain_error(tx, rx, places, polarization, tx_at)
    # The wall was chosen by its deviance, or for being smooth, and neither need lower the rms error.
    if root_mean_square(excess_over(after)) > root_mean_square(excess_over(before)):
        fitted, values, offset, after, doubts = route, given, offset_before, before, doubts_before
    model_error = max(_LEAST_MODEL_ERROR, root_mean_square(windows.mean(np.interp(test.chainage, places, errors))))
    predicted = windows.mean(np.interp(test.chainage, places, after))
    measured = predicted + excess_over(after)
    result = Calibration(
        route=fitted,
        offset_db=offset,
        estimates=_estimates(walls, values, offset if offset_db is None else None, solve(*problem, model_error)),
        error_db=root_mean_square(excess_over(after)),
        held_out_error_db=solution.held_out,
        error_before_db=root_mean_square(excess_over(before)),
        test=test,
        chainage=windows.mean(test.chainage),
        measured_db=measured,
        predicted_db=predicted,
        before_db=measured - excess_over(before),
        _curves=np.array([places, before, after]),
    )
    with recorded() as of_the_fit:
        for message in [*doubts, *_doubts_of(result, route, grids)]:
            warn(message)
    return replace(result, warnings=(*of_the_test, *of_the_fit))


def _usable(test: DriveTest, channel: RouteChannel, rx: Place, tx_at: float) -> DriveTest:
    """The levels that are on the route, clear of the transmitter, and where the receiver has room."""
    at, route = test.chainage, channel.route
    is_on = (at >= 0) & (at <= route.length)
    if is_on.mean() < 0.5:
        raise ValueError(
            f"the test runs from {at[0]:g} to {at[-1]:g} m, but the route from 0 to {route.length:g} m: "
            "check its units, and give its chainage at the start of the route as start"
        )
    has_room = is_on & channel.fits(rx, at.clip(0, route.length))
    if not has_room.any():
        raise ValueError("rx is outside the tunnel's section, or inside an obstacle, all along the test")
    if lost := np.count_nonzero(~has_room):
        warn(f"{lost:,} of the levels are off the route, or where rx has no room, and were left out")
    nearest = _NEAREST * np.sqrt(min(stretch.guide.section.area for stretch in route.stretches))
    kept = has_room & (abs(at - tx_at) >= nearest)
    if not kept.any():
        raise ValueError(f"all the levels are within {nearest:.1f} m of the transmitter: check their units")
    return DriveTest(at[kept], test.level_db[kept])


def _places(chainage: np.ndarray, route: Route, tx_at: float) -> np.ndarray:
    """The chainages to predict: closer together near the transmitter, and on both sides of every jump."""
    chainage = np.unique(chainage)
    if len(chainage) <= _PLACES:
        return chainage
    stretched = np.arcsinh((chainage - tx_at) / 50)
    wanted = np.searchsorted(stretched, np.linspace(stretched[0], stretched[-1], _PLACES))
    faces = [obstacle.at + part * obstacle.length for obstacle in route.obstacles for part in (0, 1)]
    beside = np.searchsorted(chainage, [*ends_of(route.stretches), *faces, tx_at])
    return chainage[np.unique(np.concatenate([wanted, beside - 1, beside]).clip(0, len(chainage) - 1))]


def _tried(grids: _Walls, excesses_of: Callable[[_Wall], list[np.ndarray]]) -> tuple[_Walls, np.ndarray]:
    """The walls on finer grids, and the excess of the windows over the prediction for each."""
    computed = {name: grid.tolist() for name, grid in grids.items() if name != _CLUTTER}
    walls, rows = list(itertools.product(*computed.values())), []
    with progress(len(walls), "walls") as report:
        for wall in walls:
            rows.append(excesses_of(dict(zip(computed, wall, strict=True))))
            report(len(rows))
    table = np.reshape(rows, [*map(len, grids.values()), -1])
    steps = _FINE if len(grids) < 3 else _FINE_FOR_THREE
    fine = [np.append(np.linspace(grid[:-1], grid[1:], steps, endpoint=False).T, grid[-1]) for grid in grids.values()]
    for axis, grid in enumerate(grids.values()):
        table = PchipInterpolator(grid, table, axis)(fine[axis])
    columns = map(np.ravel, np.meshgrid(*fine, indexing="ij"))
    return dict(zip(grids, columns, strict=True)), table.reshape(-1, table.shape[-1])


def _estimates(walls: _Walls, values: _Wall, offset: float | None, fit: Solution) -> dict[str, Estimate]:
    """The `values` and any free `offset`, with the intervals of `fit`. Those grow to hold a route that was kept."""
    estimates = {}
    if offset is not None:
        low, high = min(fit.offsets[0], offset), max(fit.offsets[1], offset)
        estimates["offset_db"] = Estimate(offset, low, high, high - low <= _WIDEST_OFFSET)
    for name in (name for name in _WORDS if name in walls):
        tried, value = walls[name], values[name]
        # The interval ends somewhere before the first value that is not allowed.
        low = min(float(tried[tried < tried[fit.allowed].min()].max(initial=tried.min())), value)
        high = max(float(tried[tried > tried[fit.allowed].max()].min(initial=tried.max())), value)
        is_decided = bool(tried.min() < low and high < tried.max() and high <= _WIDEST_RATIO * low)
        estimates[name] = Estimate(value, low, high, is_decided)
    return estimates


def _doubts_of(result: Calibration, given: Route, grids: _Walls) -> Iterator[str]:
    advice = "hold what you know, and try fit_clutter if the tunnel has fittings"
    if _CLUTTER in grids:
        advice = "fit_clutter works best with the offset and the roughness held, at values that you have checked"
    for name, estimate in result.estimates.items():
        remarks = []
        if name in grids and not grids[name][0] < estimate.value < three_figures(grids[name][-1]):
            remarks.append("that is at a bound of the fit")
        if name == "rms" and estimate.value > three_figures(greatest_rms(given, within_model=True)):
            remarks.append("that is rougher than the model holds for, and may be no real wall")
        if remarks or not estimate.is_decided:
            yield "; ".join([_statement(name, estimate), *remarks, advice])
    if "rms" in result.estimates and not any(stretch.roughness for stretch in given.stretches):
        yield f"the route states no roughness, so the rms is for correlation lengths of {ASSUMED_ALONG:g} m"
    if result.error_db > _POOR_FIT:
        yield (
            f"the calibrated route is still {result.error_db:.0f} dB rms from the levels: check tx_at, the direction "
            "and the units of the chainages, and that the levels are not losses"
        )
    levels = result.test.level_db
    if np.count_nonzero(levels == levels.min()) > max(5, _AT_FLOOR * len(levels)):
        yield f"many levels are {levels.min():g} dB, which may be the receiver's floor: leave that part of the test out"
