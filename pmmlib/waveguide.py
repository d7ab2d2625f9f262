"""The front door."""

from dataclasses import dataclass

from . import solve
from ._checks import positive_integer
from .guide import Guide
from .modes import Modes


@dataclass(frozen=True)
class Waveguide(Guide):
    """A straight, uniform tunnel or waveguide. It is immutable.

    Args:
        section: The cross-section.
        wall: The wall model.
        floor: Another wall model for the lowest straight edge.
        fill: The material inside; vacuum by default.
    """

    def modes(self, frequency: float, count: int, tolerance: float | None = None) -> Modes:
        """The `count` modes of least abs(k_rho), in that order, with evanescent and degenerate ones.

        An `AccuracyWarning` tells of a poor wall model, a missed tolerance, or a doubtful count.

        Args:
            frequency: In Hz.
            count: From 1 to 3,000.
            tolerance: Relative error of k_rho to aim for, from 1e-11 to 0.1. Attenuation is refined to 20
                times that. The default is 2e-8 for a smooth wall, 4e-5 with corners or a fitted wall, and
                2e-4 with re-entrant corners; for a perfect conductor, 2e-9 if smooth and otherwise 2e-6.
        """
        count = positive_integer("count", count, solve.MAX_COUNT)
        spectrum = solve.start(self, frequency, tolerance)
        self._check(spectrum.frequency)
        modes = solve.lowest(spectrum, count)
        solve.warn_of_doubts(spectrum, modes)
        return modes
