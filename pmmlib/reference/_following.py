"""The mode of a circular guide that a label names, by numerical continuation.

A label belongs to a limit in which u = k_rho·radius is a zero of a Bessel function: a perfect pipe, or a very wide
tunnel. The root is followed from there to the real guide in short steps, each solved by the secant method.
"""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from ..walls.circles import secant
from ..walls.layers import decaying_root

_LONGEST_MOVE = 0.1  # of u in one step; the roots of one order lie further apart
_SHORT_MOVE = 0.04  # after a step that moves u less, the next may be twice as long
_FIRST_STEP = 1e-3  # of the way from the limit, on a wall that is neither a metal nor a tunnel's
_MOST_STEPS = 2000


def parse_label(label: str, families: tuple[str, ...]) -> tuple[str, int, int]:
    """The family, azimuthal order n and radial index of a label such as "TE11" or "HE12,3"."""
    match = re.fullmatch(r"([A-Z]{2})(?:(\d)(\d)|(\d{1,3}),(\d{1,3}))", str(label))
    if match and match[1] in families:
        n, index = (int(digits) for digits in match.groups()[1:] if digits)
        if index > 0 and (n > 0 or match[1] in ("TE", "TM")):
            return match[1], n, index
    raise ValueError(
        f"label must name a mode of the family {' or '.join(families)} with its order and radial index, "
        f"such as 'TE11' or 'TM12,3', not {label!r}"
    )


def labelled_kz(
    equation: Callable[..., complex], radius: float, k: float, loading: float, label: str, guess: complex | None
) -> complex:
    """kz in 1/m of the mode `label`. The `loading` is about k·radius·|Z|/η: small in a pipe, large in a tunnel.

    `equation(u, family, n, wide, s)` is the characteristic equation. At s = 1 it is that of the guide asked for.
    Towards s = 0 the guide becomes very wide, or if not `wide`, a perfect conductor.
    """
    family, n, index = parse_label(label, ("TE", "TM", "HE", "EH"))
    if guess is None:
        u = _follow(partial(equation, family=family, n=n), family, n, index, loading)
    elif np.isfinite(guess) and guess != 0:
        u = secant(partial(equation, family=family, n=n, wide=True, s=1), complex(guess) * radius)
    else:
        raise ValueError(f"guess must be a finite k_rho other than zero, not {guess!r}")
    if u is None:
        raise ValueError(f"label {label!r} leads to no mode of this guide: try another family, or a guess")
    return complex(decaying_root(k**2 - (u / radius) ** 2))


def _follow(equation: Callable[..., complex], family: str, n: int, index: int, loading: float) -> complex | None:
    """Follow u from its limit at s = 0 to the real guide at s = 1, in steps that move it little."""
    metal = special.jnp_zeros(n, index)[-1] if family == "TE" else special.jn_zeros(n, index)[-1]
    wide = family in ("HE", "EH") or (n == 0 and loading > metal)
    u = complex(special.jn_zeros(n - 1 if family == "HE" else n + 1, index)[-1] if wide else metal)
    reached, step = 0.0, _FIRST_STEP * min(1, loading / metal if wide else 1 / loading)
    for _ in range(_MOST_STEPS):
        s = min(reached + step, 1)
        root = secant(partial(equation, wide=wide, s=s), u)
        if root is None or abs(root - u) > _LONGEST_MOVE:
            step /= 4
        elif s == 1:
            return root
        else:
            reached, u, step = s, root, step * (2 if abs(root - u) < _SHORT_MOVE else 1)
    return None
