"""The six components of a field."""

from typing import NamedTuple

import numpy as np


class Fields(NamedTuple):
    """Complex peak amplitudes of E in V/m and H in A/m, each an array shaped like the points asked for."""

    ex: np.ndarray
    ey: np.ndarray
    ez: np.ndarray
    hx: np.ndarray
    hy: np.ndarray
    hz: np.ndarray
