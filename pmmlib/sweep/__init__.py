"""Sweeps of frequency, or of any other parameter, in which a column stays one mode.

`tracking` follows the modes from one value to the next. A sweep of frequency is solved only at some values, the
anchors. Between them a quintic spline gives k_rho², which unlike kz is smooth at cutoff. Splines of degrees 3 and 7
estimate its error, and an anchor is added wherever that exceeds the tolerance. Chapter: book/beyond/sweeps.
"""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from .._util.checks import finite_array, positive, positive_array, positive_integer
from .._util.progress import progress
from .._util.warnings import recorded, warn, withheld
from ..modes import Modes, kz_of, runs_backward, solve
from ..solver import LOSS_FACTOR
from ..waveguide import Waveguide, check_models
from .result import Sweep
from .tracking import Step, Tracker

_MAX_SWEPT = 500  # modes
_FIRST_ANCHORS = 8


def track(
    guide_at: Callable[[float], Waveguide],
    values: ArrayLike,
    frequency: float,
    count: int,
    tolerance: float | None = None,
    parameter: str = "value",
) -> Sweep:
    """Follow the `count` lowest modes of `guide_at(values[0])` through the guides of all `values`.

    Args:
        guide_at: Makes the `Waveguide` for a value, such as a conductivity or a length. It must vary
            continuously, for it is also called between the values where a step is too long.
        values: Of the parameter.
        frequency: In Hz.
        count: From 1 to 500.
        tolerance: As in `Waveguide.modes`.
        parameter: The parameter's name, for plots and tables.
    """
    frequency, values = positive("frequency", frequency), finite_array("values", values)
    if parameter in ("frequency", "mode"):
        raise ValueError(f"parameter must not be named {parameter!r}; Waveguide.sweep varies the frequency")

    def problem(value: float) -> tuple[Waveguide, float]:
        if not isinstance(guide := guide_at(value), Waveguide):
            raise ValueError(f"guide_at must return a Waveguide, not {guide!r}")
        return guide, frequency

    return _sweep(problem, parameter, "values", values, count, tolerance)


def sweep_frequency(guide: Waveguide, frequencies: ArrayLike, count: int, tolerance: float | None) -> Sweep:
    frequencies = positive_array("frequencies", frequencies)
    return _sweep(lambda frequency: (guide, frequency), "frequency", "frequencies", frequencies, count, tolerance)


def _sweep(
    problem: Callable[[float], tuple[Waveguide, float]],
    parameter: str,
    name: str,
    values: np.ndarray,
    count: int,
    tolerance: float | None,
) -> Sweep:
    """Solve at anchors among the values. In frequency k_rho² is smooth, so a few anchors give all the rest."""
    count = positive_integer("count", count, _MAX_SWEPT)
    if values.ndim != 1 or not len(values):
        raise ValueError(f"{name} must be a list of one or more numbers, not an array of shape {values.shape}")
    grid, rows = np.unique(values, return_inverse=True)
    problems = [problem(value) for value in grid.tolist()]
    anchors = np.arange(len(grid))
    if parameter == "frequency" and len(grid) > 2 * _FIRST_ANCHORS:
        anchors = _first_anchors(grid, rows[0])
    with recorded() as messages, progress(len(grid), "values") as report:
        tracker = Tracker(problem, float(values[0]), count, tolerance)
        allowed = tracker.spectrum_at(tracker.start.value).tolerance
        while True:
            steps = _chain(tracker, grid[anchors], report)
            square, error = (
                np.array([[value(mode) if mode else np.nan for mode in step.modes] for step in steps])
                for value in (lambda mode: mode.k_rho**2, lambda mode: mode.error)
            )
            backward = np.array([[bool(mode and runs_backward(mode)) for mode in step.modes] for step in steps])
            if len(anchors) == len(grid):
                break
            if backward.any():  # k_rho² does not tell where a mode turns round, so nothing is interpolated
                anchors = np.arange(len(grid))
                continue
            square, error, more = _interpolate(grid, anchors, square, error, allowed)
            if not len(more):
                break
            anchors = np.union1d(anchors, more)
        _check_models(problem, grid[anchors].tolist(), count)
        _warn(tracker, steps, parameter)
    k = np.array([guide.wavenumber(frequency) for guide, frequency in problems])
    k_rho, frequencies = np.sqrt(square + 0j), np.array([frequency for _, frequency in problems])
    modes = Modes(filter(None, tracker.start.modes), messages)
    kz, solved = kz_of(k[:, None], k_rho, backward if backward.any() else False), np.isin(rows, anchors)
    return Sweep(
        parameter, values, frequencies[rows], kz[rows], k_rho[rows], error[rows], solved, modes, modes.warnings
    )


def _check_models(problem: Callable[[float], tuple[Waveguide, float]], values: list[float], count: int) -> None:
    """Check the models at every value, as a lining may be poor only between the ends. Each kind is told once."""
    with withheld() as messages:
        for value in values:
            check_models(*problem(value), count)
    kinds: dict[str, list[str]] = {}
    for message in messages:
        kinds.setdefault(re.sub(r"\d[-+.e\d]*", "", message), []).append(message)  # alike but for their numbers
    for first, *others in kinds.values():
        warn(first + (f" (and likewise at {len(others)} more values of the sweep)" if others else ""))


def _first_anchors(frequencies: np.ndarray, first: int) -> np.ndarray:
    """Indices spread over the logarithm of frequency, and closer near the ends, where splines are worst."""
    t = np.linspace(0, 1, _FIRST_ANCHORS)
    wanted = frequencies[0] * (frequencies[-1] / frequencies[0]) ** ((t + np.sin(np.pi * t / 2) ** 2) / 2)
    anchors = np.unique([*np.searchsorted(frequencies, wanted[:-1]), first, len(frequencies) - 1])
    if len(anchors) < _FIRST_ANCHORS:  # the frequencies are bunched
        anchors = np.union1d(anchors, (t * (len(frequencies) - 1)).astype(int))
    return anchors


def _chain(tracker: Tracker, values: np.ndarray, report: Callable[[int], None]) -> list[Step]:
    """The followed modes at rising `values`, reached outwards from the first of the sweep."""
    steps = {tracker.start.value: tracker.start}
    for side in (values[values > tracker.start.value], values[values < tracker.start.value][::-1]):
        step = tracker.start
        for value in side.tolist():
            steps[value] = step = tracker.follow(step, value)
            report(len(steps))
    return [steps[value] for value in values.tolist()]


def _interpolate(
    frequencies: np.ndarray, anchors: np.ndarray, square: np.ndarray, error: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """k_rho² and its errors at all `frequencies`, and the further anchors that the tolerance calls for."""
    if np.isnan(square).any():
        return square, error, np.arange(len(frequencies))
    # A tunnel's k_rho² is nearly a polynomial in 1/f, and a metal guide's in √f; this variable suits both.
    x = -(frequencies**-0.5)
    best, *others = (make_interp_spline(x[anchors], square, k=degree)(x) for degree in (5, 3, 7))
    # Where two modes nearly meet, splines of all degrees err alike, so their differences count double.
    spread, loss_spread = (2 * abs(part(np.array(others) - best)).max(axis=0) for part in (np.asarray, np.imag))
    allowed_loss = LOSS_FACTOR * tolerance * (abs(best.imag) + 1e-9 * abs(best))
    poor = ((spread > 2 * tolerance * abs(best)) | (loss_spread > allowed_loss)).any(axis=1)
    poor[anchors] = False
    interval = np.clip(np.searchsorted(anchors, np.arange(len(x))), 1, len(anchors) - 1)
    left, right = anchors[np.unique(interval[poor]) - 1], anchors[np.unique(interval[poor])]
    more = np.clip(np.searchsorted(x, (x[left] + x[right]) / 2), left + 1, right - 1)
    errors = np.maximum(error[interval - 1], error[interval])
    for i in np.unique(interval):
        errors[interval == i] += (spread / np.where(best, abs(2 * best), 1))[interval == i].max(axis=0)
    best[anchors], errors[anchors] = square, error
    return best, errors, more


def _warn(tracker: Tracker, steps: list[Step], parameter: str) -> None:
    messages = [
        f"at {parameter} = {step.value:g}, {message}"
        for step in steps
        if any(step.modes)
        for message in solve.warnings_about(tracker.spectrum_at(step.value), list(filter(None, step.modes)))
    ]
    if messages:
        warn(messages[0] + (f" (and {len(messages) - 1} more such warnings)" if messages[1:] else ""))
    if tracker.unsure:
        lost = sorted({i for step in steps for i, mode in enumerate(step.modes) if not mode})
        warn(
            f"the modes' identities are uncertain near {parameter} = {min(tracker.unsure):g}, where their fields "
            "change abruptly"
            + (f"; columns {lost} were lost and are NaN beyond" if lost else "")
            + ". Sweep each side of that value on its own, or follow fewer modes"
        )
