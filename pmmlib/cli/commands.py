"""What `pmmlib modes` and `pmmlib link` compute."""

import math
from argparse import Namespace

import numpy as np

from . import figures
from .arguments import version
from .problem import Problem, build
from .report import Column, Report

_MOST_DISTANCES = 100_000


def modes(options: Namespace) -> Report:
    """The lowest modes."""
    problem = build(options)
    found = problem.guide.modes(options.frequency, options.count, options.tolerance)
    columns = [
        Column("mode", range(len(found)), "mode", "d"),
        Column("label", [mode.label for mode in found], "label"),
        Column("polarization", [mode.polarization for mode in found], "polarisation"),
        Column("attenuation_db_per_km", found.attenuation_db_per_km, "loss (dB/km)", "#.4g"),
        Column("kz_real_per_m", found.kz.real, "Re kz (1/m)", "#.6g"),
        Column("kz_imag_per_m", found.kz.imag),
        Column("k_rho_real_per_m", found.k_rho.real, "Re k_rho (1/m)", "#.4g"),
        Column("k_rho_imag_per_m", found.k_rho.imag),
        Column("effective_index", [mode.effective_index for mode in found]),
        Column("group_velocity_m_per_s", [mode.group_velocity for mode in found]),
        Column("error", found.error, "error", ".0e"),
    ]
    data = _data("modes", problem) | {"tolerance": options.tolerance}
    return Report(problem.lines, data, columns, range(len(found)), lambda: figures.modes(problem, found))


def link(options: Namespace) -> Report:
    """Gain, local mean and delay spread against distance, and the range for a budget."""
    distance = _distances(options.start or options.stop / 10, options.stop, options.step)
    problem = build(options)
    channel = problem.guide.channel(options.frequency, options.max_modes)
    tx, rx, polarization, budget = options.tx, options.rx, options.polarization, options.budget
    gain, mean, spread = (
        method(tx, rx, distance, polarization)
        for method in (channel.path_gain, channel.mean_gain, channel.delay_spread)
    )
    reach = None if budget is None else channel.link_range(tx, rx, budget, polarization)
    columns = [
        Column("distance_m", distance, "distance (m)", ".8g"),
        Column("gain_db", gain, "gain (dB)", ".1f"),
        Column("mean_gain_db", mean, "local mean (dB)", ".1f"),
        Column("delay_spread_ns", 1e9 * spread, "delay spread (ns)", ".2f"),
    ]
    places = [f"{name} ({x:.10g}, {y:.10g}) m" for name, (x, y) in (("tx", tx), ("rx", rx))]
    lines = [*problem.lines, ("Antennas", f"{polarization}, {', '.join(places)}")]
    if reach is not None:
        lines.append(("Range", f"{_range_text(reach)} for a budget of {budget:g} dB, by the local mean"))
    data = _data("link", problem) | {
        "tx_m": tx,
        "rx_m": rx,
        "polarization": polarization,
        "max_modes": options.max_modes,
        "budget_db": budget,
        "range_m": reach,
    }
    return Report(
        lines,
        data,
        columns,
        _landmarks(distance),
        lambda: figures.link(problem, options, distance, gain, mean),
    )


def _data(command: str, problem: Problem) -> dict[str, object]:
    return {"pmmlib_version": version(), "command": command, **problem.data}


def _range_text(reach: float) -> str:
    if reach == 0 or math.isinf(reach):
        return "unlimited" if reach else "none"
    return f"{float(f'{reach:.3g}'):.12g} m"


def _round_step(least: float) -> float:
    """The first of 1, 2 and 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least * (1 - 1e-9))


def _distances(start: float, stop: float, step: float | None) -> np.ndarray:
    """From `start` in equal steps, and `stop` itself."""
    if start > stop:
        raise ValueError(f"--from ({start:g} m) lies beyond --to ({stop:g} m)")
    if start == stop:
        return np.array([stop])
    step = step or _round_step((stop - start) / 1000)
    if (steps := (stop - start) / step) > _MOST_DISTANCES:
        raise ValueError(f"--step ({step:g} m) gives over {_MOST_DISTANCES:,} distances: lengthen it")
    inner = start + step * np.arange(max(1, math.ceil(steps - 1e-6)))
    return np.array([*(float(f"{value:.12g}") for value in inner), stop])


def _landmarks(distance: np.ndarray) -> list[int]:
    """The rows to print: all of a few, or else the ends and about ten at round distances."""
    if len(distance) <= 25:
        return list(range(len(distance)))
    step = _round_step((distance[-1] - distance[0]) / 12)
    marks = step * np.arange(math.ceil(distance[0] / step), distance[-1] / step)
    return sorted({0, len(distance) - 1, *(int(abs(distance - mark).argmin()) for mark in marks)})
