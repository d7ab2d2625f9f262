"""The modes of one symmetry class in one band of abs(k_rho), refined and given fields on demand."""

from collections.abc import Callable

import numpy as np

from .._checks import warn
from .expansion import Expansion
from .matching import Columns
from .pencil import Found
from .polish import clusters, polish
from .symmetry import class_columns
from .system import System
from .threads import one_blas_thread

_BATCH = 16  # neighbouring modes whose fields are made together


class Family:
    """Modes that share a `system` and its `columns`.

    Attributes:
        found: Their k_rho, errors and currents, which refining overwrites.
        loss_error: The absolute error of each Im k_rho.
    """

    def __init__(self, system: System, parity: tuple[int, int], columns: Columns, found: Found) -> None:
        self.system, self.parity, self.columns, self.found = system, parity, columns, found
        self.loss_error = found.error.copy()
        self._batch = np.argsort(np.argsort(abs(found.k_rho))) // _BATCH
        self._expansions: dict[int, Expansion] = {}
        self._strayed: dict[int, Expansion] = {}

    def expansion(self, member: int) -> Expansion:
        """The field of one mode."""
        if member not in self._expansions:
            lacking = np.array([i not in self._expansions for i in range(len(self._batch))])
            self.refine(lacking & (self._batch == self._batch[member]))
        if member not in self._expansions:
            warn(f"the field of the mode with k_rho = {self.found.k_rho[member]:.5g} 1/m is unreliable")
            return self._strayed[member]
        return self._expansions[member]

    @one_blas_thread()
    def refine(self, wanted: np.ndarray, rough: Callable[["Family"], np.ndarray] | None = None) -> None:
        """Polish the `wanted` modes, and repeat while the step limits their accuracy and they are still `rough`."""
        found, radius = self.found, self.system.radius
        share = 0.5 ** np.count_nonzero(self.parity)
        for _ in range(5):
            if not wanted.any():
                break
            groups = [group for group in clusters(found.k_rho, found.error, radius) if wanted[group].any()]
            wanted = np.zeros(len(wanted), bool)
            for i, mode in polish(self.system, self.columns, found, groups, share).items():
                if abs(mode.k_rho - found.k_rho[i]) > 10 * found.error[i] + 0.03 / radius:
                    self._strayed[i] = mode.expansion  # towards another mode, so the old value stands
                    continue
                step = abs(mode.k_rho - mode.expansion.k_rho)
                gaining = mode.error < 0.5 * max(found.error[i], step)
                wanted[i] = gaining and step * radius > 1e-6 and step**2 * radius > 0.1 * mode.error
                mode.write(found, i)
                self.loss_error[i], self._expansions[i] = mode.loss_error, mode.expansion
            if rough and wanted.any():
                wanted &= rough(self)

    def moved_to(self, system: System) -> "Family":
        """The same modes on another layout, ready to be refined there."""
        old, half = self.system, len(self.system.tangent)
        nearest = abs(system.wall.point[:, None] - old.wall.point).argmin(axis=1)
        current = (self.found.current / old.dual_scale)[:, np.append(nearest, nearest + half)] * system.dual_scale
        found = Found(*(array.copy() for array in self.found))._replace(current=current)
        moved = Family(system, self.parity, class_columns(system.basis, self.parity), found)
        moved.loss_error, moved._expansions = self.loss_error.copy(), dict(self._expansions)
        return moved
