"""Wall loss of a circular metal guide, by first-order perturbation theory.

With a the radius, x the mode's zero of J_n or J_n′, and r = x/(ka), a TM mode has α = Re(Z/η)/(a·√(1 − r²)). A TE
mode has that times n²/(x² − n²) + r². The thesis takes these from Harrington (1961). Chapter: book/thesis/05_circle.
"""

import cmath
import math

from scipy.special import jn_zeros, jnp_zeros

from .._util.checks import positive
from ..materials import Material, wavenumber
from ..walls.layers import medium_of
from ._following import parse_label


def perturbation_kz(radius: float, material: Material, frequency: float, label: str) -> complex:
    """kz = β + α − jα in 1/m, by equations (5-1) to (5-7) of the thesis.

    The formulas hold while the wall moves k_rho little: for a good conductor, away from cutoff, and while
    k·radius·Z/η is well below one.

    Args:
        radius: In metres.
        material: Of the wall.
        frequency: In Hz.
        label: The mode of the perfectly conducting guide, such as "TE11" or "TM01".
    """
    radius, k = positive("radius", radius), wavenumber(positive("frequency", frequency))
    eps, mu = medium_of(material, frequency)
    family, n, index = parse_label(label, ("TE", "TM"))
    zero = float((jnp_zeros if family == "TE" else jn_zeros)(n, index)[-1])
    cutoff_ratio = zero / (k * radius)
    if cutoff_ratio >= 1:
        raise ValueError(f"frequency must be above the cutoff of {label}, {cutoff_ratio * frequency:.6g} Hz")
    resistance = cmath.sqrt(mu / eps).real
    alpha = resistance / (radius * math.sqrt(1 - cutoff_ratio**2))
    if family == "TE":
        alpha *= n**2 / (zero**2 - n**2) + cutoff_ratio**2
    return complex(k * math.sqrt(1 - cutoff_ratio**2) + alpha, -alpha)
