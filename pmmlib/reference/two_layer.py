"""Exact modes of a circular hole in an unbounded medium, with no impedance approximation.

With u = k_rho·a inside, w = a·√(k²ε − kz²) outside, and H the outgoing Hankel function, continuity of
the tangential fields at ρ = a gives

    (J′/uJ − H′/wH)·(J′/uJ − ε·H′/wH) = (n·kz/k)²·(1/u² − 1/w²)².

For n = 0 the first factor alone gives the TE modes, and the second the TM modes.
"""

import cmath
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from .._checks import positive
from ..materials import Material, wavenumber
from ._labels import parse_label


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
    if not isinstance(material, Material) or (eps := material.permittivity(frequency)) == 1:
        raise ValueError(f"material must be a Material that differs from free space, not {material!r}")
    family, n, index = parse_label(label, ("TE", "TM", "HE", "EH"))
    equation = partial(_characteristic, family=family, n=n)
    if guess is None:
        u = _follow(equation, family, n, index, k * radius, eps)
    elif np.isfinite(guess) and guess != 0:
        u = _secant(partial(equation, ka=k * radius, eps=eps), complex(guess) * radius)
    else:
        raise ValueError(f"guess must be a finite k_rho other than zero, not {guess!r}")
    if u is None:
        raise ValueError(f"label {label!r} leads to no mode of this guide: try another family, or a guess")
    kz = cmath.sqrt(k**2 - (u / radius) ** 2)
    return -kz if kz.imag > kz.real else kz


def _characteristic(u: complex, ka: float, eps: complex, family: str, n: int) -> complex:
    """The characteristic equation multiplied by J², so that it has no poles."""
    w = cmath.sqrt(ka**2 * (eps - 1) + u**2)
    if w.imag > w.real:  # total reflection: the field must decay into the wall
        w = -w
    if abs(w) > 1e5 * (n + 1):
        slope = -1j - 0.5 / w + 0.5j * (n**2 - 0.25) / w**2
    else:
        slope = complex(special.hankel2e(n - 1, w) / special.hankel2e(n, w)) - n / w
    below, bessel = (complex(value) for value in special.jv([n - 1, n], u))
    inside, outside = (below - n * bessel / u) / u, bessel * slope / w
    if n == 0:
        return inside - outside * (1 if family == "TE" else eps)
    coupling = n * bessel * (1 / u**2 - 1 / w**2)
    return (inside - outside) * (inside - eps * outside) - (1 - (u / ka) ** 2) * coupling**2


def _follow(
    equation: Callable[..., complex], family: str, n: int, index: int, ka: float, eps: complex
) -> complex | None:
    """Follow u from its limit at t = 0 to the real guide at t = 1, in steps that move it little."""
    loading = ka / abs(eps) ** 0.5  # small in a metal pipe, large in a tunnel
    metal = special.jnp_zeros(n, index)[-1] if family == "TE" else special.jn_zeros(n, index)[-1]
    wide = family in ("HE", "EH") or (n == 0 and loading > metal)
    u = complex(special.jn_zeros(n - 1 if family == "HE" else n + 1, index)[-1] if wide else metal)
    t, step = 0.0, 1e-3 * min(1, loading / metal if wide else 1 / loading)
    for _ in range(2000):
        s = min(t + step, 1)
        root = _secant(partial(equation, ka=ka / s if wide else ka, eps=eps if wide else eps / s**2), u)
        if root is None or abs(root - u) > 0.1:
            step /= 4
        elif s == 1:
            return root
        else:
            t, u, step = s, root, step * (2 if abs(root - u) < 0.04 else 1)
    return None


def _secant(function: Callable[[complex], complex], u: complex) -> complex | None:
    before = u * (1 + 1e-6)
    value_before = function(before)
    for _ in range(40):
        value = function(u)
        if value == value_before or not cmath.isfinite(value):
            return None
        step = value * (u - before) / (value - value_before)
        before, value_before, u = u, value, u - step / max(1, abs(step))
        if abs(step) < 1e-11 * abs(u):
            return u
    return None
