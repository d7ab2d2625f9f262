"""Exact modes of a circular hole in an unbounded medium, with no impedance approximation.

With u = k_rho·a inside, w = a·√(k²εμ − kz²) outside, and H the outgoing Hankel function, continuity of
the tangential fields at ρ = a gives

    (J′/uJ − μ·H′/wH)·(J′/uJ − ε·H′/wH) = (n·kz/k)²·(1/u² − 1/w²)².

For n = 0 the first factor alone gives the TE modes, and the second the TM modes.

The thesis cites Holloway and others (2000) and Rosa (2022) for this model. Chapter: book/thesis/a_rytov.
"""

from scipy import special

from .._util.checks import positive
from ..materials import Material, wavenumber
from ..walls.layers import decaying_root
from ._following import labelled_kz


def two_layer_kz(
    radius: float, material: Material, frequency: float, label: str, guess: complex | None = None
) -> complex:
    """The exact kz in 1/m of one mode of an empty circular hole in `material`.

    A label names a mode in one of two limits, from which the root is followed to the guide asked for.
    TE and TM are the modes of a perfect conductor, and suit metal pipes. HE and EH are those of a very
    wide hole, and suit tunnels. The modes of order 0 exist in both limits, and start from the nearer.

    Args:
        radius: In metres.
        material: Outside the hole.
        frequency: In Hz.
        label: Such as "TE11", "TM01", "HE11" or "EH12,3".
        guess: A k_rho in 1/m. If given, the result is the root of the label's order that it leads to.
    """
    radius, k = positive("radius", radius), wavenumber(positive("frequency", frequency))
    if not isinstance(material, Material) or (eps := material.permittivity(frequency)) * material.mu_r == 1:
        raise ValueError(f"material must be a Material that differs from free space, not {material!r}")
    ka, mu = k * radius, material.mu_r

    def equation(u: complex, family: str, n: int, wide: bool, s: float) -> complex:
        return _characteristic(u, ka / s if wide else ka, eps if wide else eps / s**2, mu, family, n)

    return labelled_kz(equation, radius, k, ka * abs(mu / eps) ** 0.5, label, guess)


def _characteristic(u: complex, ka: float, eps: complex, mu: float, family: str, n: int) -> complex:
    """The characteristic equation multiplied by J², so that it has no poles."""
    w = complex(decaying_root(ka**2 * (eps * mu - 1) + u**2))
    if abs(w) > 1e5 * (n + 1):
        slope = -1j - 0.5 / w + 0.5j * (n**2 - 0.25) / w**2
    else:
        slope = complex(special.hankel2e(n - 1, w) / special.hankel2e(n, w)) - n / w
    below, bessel = (complex(value) for value in special.jv([n - 1, n], u))
    inside, outside = (below - n * bessel / u) / u, bessel * slope / w
    if n == 0:
        return inside - outside * (mu if family == "TE" else eps)
    coupling = n * bessel * (1 / u**2 - 1 / w**2)
    return (inside - mu * outside) * (inside - eps * outside) - (1 - (u / ka) ** 2) * coupling**2
