"""The numbers printed in the thesis, for comparison. No solver reads them.

Source: L. L. V. Jannuzzi, MSc dissertation, PUC-Rio, February 2025, chapter 5. The tables there print
−Im kz; here every kz has its physical sign. Each row lists the thesis's modes 1, 2 and 3.
"""

from typing import NamedTuple


class Wavenumbers(NamedTuple):
    """A table of kz in 1/m.

    Attributes:
        pmm: By point matching with N = 8.
        cst: By the finite elements of CST Studio Suite.
    """

    pmm: tuple[complex, ...]
    cst: tuple[complex, ...]


class Differences(NamedTuple):
    """A table of differences between point matching and CST, relative to CST.

    Attributes:
        real_percent: In Re kz.
        imaginary_percent: In Im kz.
    """

    real_percent: tuple[float, ...]
    imaginary_percent: tuple[float, ...]


TABLE_5_1 = Wavenumbers(
    pmm=(20.877443 - 2.257676e-5j, 20.820078 - 5.311193e-5j, 20.734753 - 4.117159e-5j),
    cst=(20.8774 - 2.25783e-5j, 20.8201 - 5.31133e-5j, 20.7348 - 4.11683e-5j),
)
"""TE11, TM01 and TE21 of a circle of radius 1 m with a wall of 10⁷ S/m, at 1 GHz."""

TABLE_5_2 = Differences((0.0002060, 0.0001057, 0.0002267), (0.006821, 0.002579, 0.007992))
"""The differences within table 5.1."""

TABLE_5_3 = Wavenumbers(
    pmm=(20.888917 - 3.048391e-4j, 20.883864 - 9.506765e-5j, 20.873666 - 4.828986e-4j),
    cst=(20.8889 - 3.04845e-4j, 20.8839 - 9.50698e-5j, 20.8737 - 4.82879e-4j),
)
"""The second to fourth modes of an ellipse of semi-axes 1 m and 2 m with a wall of 10⁵ S/m, at 1 GHz."""

TABLE_5_4 = Differences((0.00008138, 0.0001724, 0.0001629), (0.001935, 0.002261, 0.004059))
"""The differences within table 5.3."""

CIRCLE_K_RHO = {
    ("TE11", 1e7): 1.8409 + 2.5604e-4j,
    ("TM01", 1e7): 2.4044 + 4.5991e-4j,
    ("TE21", 1e7): 3.0540 + 2.7953e-4j,
    ("TE11", 1e4): 1.8331 + 8.2938e-3j,
}
"""k_rho in 1/m by mode and conductivity in S/m, from the text of sections 5.1.1.1 to 5.1.1.4."""

CIRCLE_MAXIMA = ((0.1401, 0.80945), (0.99995, 4.277e-8), (0.085275, 0.68234))
"""The greatest E_z and H_z of each mode of table 5.1, from the text, in an unstated normalisation."""

ELLIPSE_CST_IN_TEXT = (20.8889 - 3.04841e-4j, 20.8839 - 9.50677e-5j, 20.8737 - 4.82879e-4j)
"""CST's kz as sections 5.1.2.1 to 5.1.2.3 quote it. The first two differ from table 5.3."""
