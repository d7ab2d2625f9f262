"""Levels that were measured along a tunnel."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..._util.checks import finite_array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LEVEL = 300.0
"""No level in decibels is further than this from 0."""

_MOST_DRAWN = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class DriveTest:
    """Received levels, raw or averaged, in any order. They are kept in the order of their chainages.

    Args:
        chainage: Of the receiver, in metres from the start of the route.
        level_db: In dBm, or in decibels above any other fixed level.
        warnings: Those that were given while it was read.
        columns: Which column of its file, in which unit, gave the "chainage" and which the "level".
    """

    chainage: np.ndarray
    level_db: np.ndarray
    warnings: tuple[str, ...]
    columns: Mapping[str, str]

    def __init__(
        self,
        chainage: ArrayLike,
        level_db: ArrayLike,
        warnings: tuple[str, ...] = (),
        columns: Mapping[str, str] | None = None,
    ) -> None:
        at, level = finite_array("chainage", chainage), finite_array("level_db", level_db)
        if at.ndim != 1 or at.shape != level.shape or not len(at):
            raise ValueError(
                f"chainage and level_db must be lists of one length, not shaped {at.shape} and {level.shape}"
            )
        if abs(level).max() > MAX_LEVEL:
            raise ValueError(f"level_db must be in decibels, but holds {level[abs(level).argmax()]:g}")
        order = np.lexsort([level, at])
        for name, values in ("chainage", at[order]), ("level_db", level[order]):
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        object.__setattr__(self, "warnings", tuple(warnings))
        object.__setattr__(self, "columns", dict(columns or {}))

    def __repr__(self) -> str:
        return f"<DriveTest of {len(self.chainage):,} levels from {self.chainage[0]:g} to {self.chainage[-1]:g} m>"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the levels against chainage, on `ax` if given, such as over a prediction."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        shown, size = slice(None, None, 1 + len(self.chainage) // _MOST_DRAWN), 2 if len(self.chainage) > 200 else 6
        ax.plot(self.chainage[shown], self.level_db[shown], ".", color="#a0a0a0", markersize=size, label="measured")
        ax.set(xlabel="chainage (m)", ylabel="level (dB)")
        return ax
