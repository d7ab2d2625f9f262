"""Exact modes of a circular tunnel with a lining, with no impedance approximation.

E_z and H_z are each a Bessel function inside the tunnel, an outgoing and an incoming Hankel function in the lining,
and an outgoing one behind it. That makes eight amplitudes. Four tangential components are continuous on each of the
lining's two faces, and a mode is a zero of the determinant of these eight equations.

It extends `two_layer` by one face. Chapter: book/beyond/wall_models.
"""

from .._util.checks import non_negative, positive
from ..materials import Material, wavenumber
from ..walls.circles import LinedCircle
from ..walls.layers import Medium, medium_of
from ._following import labelled_kz


def three_layer_kz(
    radius: float,
    lining: Material,
    thickness: float,
    backing: Material,
    frequency: float,
    label: str,
    guess: complex | None = None,
) -> complex:
    """The exact kz in 1/m of one mode of an empty circular tunnel with a lining.

    Labels are those of `two_layer_kz`: HE and EH name the modes of a very wide tunnel, and TE and TM those of
    a bare perfect conductor. Near a resonance of the lining the modes trade places, and a `guess` is safer.

    Args:
        radius: Of the lining's inner face, in metres.
        lining: The material of the layer.
        thickness: Of the layer, in metres.
        backing: The material behind the layer, which has no end.
        frequency: In Hz.
        label: Such as "HE11", "TE01" or "EH12,3".
        guess: A k_rho in 1/m. If given, the result is the root of the label's order that it leads to.
    """
    radius, k = positive("radius", radius), wavenumber(positive("frequency", frequency))
    thickness = non_negative("thickness", thickness)
    layer, behind = medium_of(lining, frequency, name="lining"), medium_of(backing, frequency, name="backing")

    def equation(u: complex, family: str, n: int, wide: bool, s: float) -> complex:
        if wide:
            circle = LinedCircle(k * radius / s, layer, s * thickness / radius, behind)
        else:
            circle = LinedCircle(k * radius, layer, s * thickness / radius, Medium(behind.eps / s**2, behind.mu))
        return circle.determinant(u, family, n)

    # What a lining adds to the impedance of its backing grows with its thickness, up to its own impedance.
    thin, thick = k * thickness * abs(layer.mu - 1 / layer.eps), abs(layer.mu / layer.eps) ** 0.5
    impedance = abs(behind.mu / behind.eps) ** 0.5 + min(thin, thick)
    return labelled_kz(equation, radius, k, k * radius * impedance, label, guess)
