"""Wall models. Each is a pair of surface impedances at every point of the wall.

With ν the normal out of the guide and τ = ẑ × ν, the wall imposes E_z = −Z_z·H_τ and E_τ = Z_τ·H_z.
Below, ε is the wall's complex permittivity divided by that of the guide's filling, and μ is its relative
permeability.

The thesis takes Leontovich's and Rytov's conditions from Senior and Volakis (1995). `Grazing` and `Lined` follow from
the plane wave in `layers`. Chapters: book/thesis/03_leontovich, book/thesis/a_rytov and book/beyond/wall_models.
"""

import cmath
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import finite_complex, non_negative, require
from .._util.warnings import warn
from ..materials import ETA_0, Material, wavenumber
from .circles import MOST_JUDGED, LinedCircle, lining_errors
from .layers import A_MATERIAL, Pair, decaying_root, half_space, layer_on, medium_of

_POOR = 0.01  # a model's relative error in attenuation from which it warns
_LEAST_CONTRAST = 1.5  # below this |ε·μ|, the wave in the wall depends too much on the angle of incidence
# The curvature term |κ/2k₂| measures how small a section is. These bounds are empirical, from the exact circle.
_SAFE_CURVATURE_TERM = 0.015  # below it, the smallness costs the six lowest modes less than _POOR_IF_SMALL
_MOST_CURVATURE_TERM = 0.06  # above it, that may be a tenth
_POOR_IF_SMALL = 0.03  # every model errs by 1 to 2 % in a tunnel at VHF, so only a greater error is worth a warning
_LOW_MODES = 6  # a lining is judged by at least these, and a small section by at most; they include TE01 and TM01
_LOWEST_ZERO = 2.405  # k_rho times the radius for the lowest mode of a wide circle: the first zero of J_0
_ROUNDING = 1e-12  # a negative resistance below this part of |Z| is rounding, and no gain


class Wall(ABC):
    """Base of the wall models. A subclass needs only `impedances`, which must be finite and give no gain."""

    @abstractmethod
    def impedances(self, frequency: float, curvature: ArrayLike = 0.0, fill: complex = 1.0) -> Pair:
        """Z_z and Z_τ divided by the wave impedance of the filling, each shaped like `curvature`.

        Args:
            frequency: In Hz.
            curvature: Of the wall in 1/m, positive on a hollow circle.
            fill: Complex relative permittivity inside the guide.
        """

    def check(self, frequency: float, curvature: float = 0.0, fill: complex = 1.0) -> None:  # noqa: B027
        """Warn if the model is poor at this `frequency` on a wall of this typical `curvature`."""


@dataclass(frozen=True)
class PerfectConductor(Wall):
    """A wall without loss: Z_z = Z_τ = 0."""

    def impedances(self, frequency: float, curvature: ArrayLike = 0.0, fill: complex = 1.0) -> Pair:
        return _uniform(0, 0, curvature)


@dataclass(frozen=True)
class Impedance(Wall):
    """A wall given by its two impedances, as for ribs or corrugations. They are the same at every frequency.

    A positive imaginary part is inductive. A negative real part would give gain, and is refused.

    Args:
        z_z: In ohms, met by a current along the guide: E_z = −Z_z·H_τ.
        z_tau: In ohms, met by a current round the guide: E_τ = Z_τ·H_z.
    """

    z_z: complex
    z_tau: complex

    def __post_init__(self) -> None:
        for name in ("z_z", "z_tau"):
            z = finite_complex(name, getattr(self, name))
            if _is_active(z):
                raise ValueError(f"{name} is {z:g} ohms, and its negative real part would give gain")
            object.__setattr__(self, name, complex(max(z.real, 0), z.imag))

    def impedances(self, frequency: float, curvature: ArrayLike = 0.0, fill: complex = 1.0) -> Pair:
        eta = ETA_0 / cmath.sqrt(fill)
        return _uniform(self.z_z / eta, self.z_tau / eta, curvature)


@dataclass(frozen=True)
class _MaterialWall(Wall):
    material: Material

    def __post_init__(self) -> None:
        require("material", self.material, Material, A_MATERIAL)

    def _intrinsic_impedance(self, frequency: float, fill: complex) -> complex:
        eps, mu = medium_of(self.material, frequency, fill)
        return cmath.sqrt(mu) / complex(decaying_root(eps))

    def _curvature_term(self, frequency: float, curvature: ArrayLike) -> np.ndarray:
        index = complex(decaying_root(self.material.permittivity(frequency) * self.material.mu_r))
        k_wall = wavenumber(frequency) * index
        return np.asarray(curvature) / (2j * k_wall)

    def check(self, frequency: float, curvature: float = 0.0, fill: complex = 1.0, count: int = 1) -> None:
        self.material.check(frequency)
        eps, mu = medium_of(self.material, frequency, fill)
        name, contrast = type(self).__name__, abs(eps * mu)
        term = abs(self._curvature_term(frequency, curvature))
        too_small = (
            f"{name} is poor at {frequency:g} Hz: the section is not large against the wavelength "
            "or skin depth in its wall, which every impedance model needs"
        )
        if contrast < _LEAST_CONTRAST:
            warn(f"{name} is poor here: the wall differs too little from the filling to act as an impedance")
        elif not isinstance(self, Grazing) and 0.5 / contrast > _POOR:
            warn(
                f"{name} is poor on a wall of so low a permittivity ({contrast:.3g} times the filling's): "
                f"attenuation may be off by about {50 / contrast:.0f} %. Use Grazing for rock, soil and concrete"
            )
        elif curvature > 0 and _SAFE_CURVATURE_TERM < term <= _MOST_CURVATURE_TERM:
            # After the lowest pair come four modes whose order depends on the shape, so they are judged together.
            error = self._error_in_a_circle(frequency, curvature, fill, count if count <= 2 else _LOW_MODES)
            if error > _POOR_IF_SMALL:
                warn(f"{too_small}. In a circle of this size, one of the lowest modes is off by {_per_cent(error)}")
        if term > _MOST_CURVATURE_TERM:
            warn(too_small)

    def _error_in_a_circle(self, frequency: float, curvature: float, fill: complex, count: int) -> float:
        """The worst relative error among the `count` lowest modes, against the exact circle of this `curvature`."""
        medium, k = medium_of(self.material, frequency, fill), wavenumber(frequency) * cmath.sqrt(fill)
        circle = LinedCircle(k / curvature, lining=medium, thickness=0, backing=medium)
        z_z, z_tau = self.impedances(frequency, curvature, fill)
        return max(lining_errors(circle, complex(z_z), complex(z_tau), count), default=0.0)


@dataclass(frozen=True)
class Leontovich(_MaterialWall):
    """The wall of a good conductor: Z_z = Z_τ = √(μ/ε) (thesis, equation 3-1)."""

    def impedances(self, frequency: float, curvature: ArrayLike = 0.0, fill: complex = 1.0) -> Pair:
        z = self._intrinsic_impedance(frequency, fill)
        return _uniform(z, z, curvature)


@dataclass(frozen=True)
class Rytov(_MaterialWall):
    """Leontovich's wall, corrected for curvature: Z_z = (1 − d)·√(μ/ε) and Z_τ = (1 + d)·√(μ/ε).

    Here d = κ/(2j·k₂), with κ the local curvature and k₂ the wavenumber in the wall. These are equations
    (A-12) and (A-13) of the thesis, with the sign of κ that a hollow guide has.

    A flat wall has κ = 0 and gets no correction, and nor does a corner. So on a `Rectangle` or a `Polygon` this
    model equals `Leontovich`.
    """

    def impedances(self, frequency: float, curvature: ArrayLike = 0.0, fill: complex = 1.0) -> Pair:
        z = self._intrinsic_impedance(frequency, fill)
        d = self._curvature_term(frequency, curvature)
        return np.asarray(z * (1 - d)), np.asarray(z * (1 + d))


@dataclass(frozen=True)
class Grazing(_MaterialWall):
    """A dielectric wall met at grazing incidence: Z_z = √(εμ − 1)/ε and Z_τ = μ/√(εμ − 1).

    This is the model for tunnels in rock, soil or concrete. On a metal it becomes Leontovich's.
    """

    def impedances(self, frequency: float, curvature: ArrayLike = 0.0, fill: complex = 1.0) -> Pair:
        z_tm, y_te = half_space(medium_of(self.material, frequency, fill), cosine=0)
        if y_te == 0:
            raise ValueError("the wall's material equals the filling, so there is no wall: give eps_r or sigma")
        return _uniform(z_tm, 1 / y_te, curvature)


@dataclass(frozen=True)
class Lined(Wall):
    """A layer of one material over another, met at grazing incidence, such as concrete over rock or steel.

    The layer is taken to be flat. It acts as a length of transmission line, which ends in the impedances that
    `Grazing` gives the backing. That is poor where an echo from the backing comes through the lining, and the
    section is only a few wavelengths wide. So each solve compares the lowest modes of a circle of like size with
    the exact ones, and warns if one is off by over 1 % in attenuation. It compares as many as were asked for,
    from 6 to 30. Higher modes meet the wall more steeply, and err more, as they do with `Grazing`.

    A backing like the filling, such as the air round a glass capillary, takes no power at grazing incidence. The
    real modes do leak into it, so a solve is refused where that leak is most of the loss.

    Args:
        lining: The material that faces the inside of the guide.
        thickness: Of the lining in metres. The lining lies outside the section.
        backing: The material behind the lining, which has no end.
    """

    lining: Material
    thickness: float
    backing: Material

    def __post_init__(self) -> None:
        require("lining", self.lining, Material, A_MATERIAL)
        object.__setattr__(self, "thickness", non_negative("thickness", self.thickness))
        require("backing", self.backing, Material, A_MATERIAL)

    def impedances(self, frequency: float, curvature: ArrayLike = 0.0, fill: complex = 1.0) -> Pair:
        z_tm, y_te = self._surface(frequency, fill, cosine=0)
        if y_te == 0:
            raise ValueError("the lining and its backing equal the filling, so there is no wall: give eps_r or sigma")
        return _uniform(z_tm, 1 / y_te, curvature)

    def check(self, frequency: float, curvature: float = 0.0, fill: complex = 1.0, count: int = 1) -> None:
        self.lining.check(frequency)
        if self._backing_matters(frequency, fill):
            self.backing.check(frequency)
        if -curvature * self.thickness / 2 > _POOR:
            warn(
                f"Lined is poor on a body of radius {-1 / curvature:.3g} m, as it takes the lining to be flat: "
                f"its impedance is off by about {_per_cent(-curvature * self.thickness / 2)}"
            )
        if curvature <= 0:
            return
        radius = 1 / curvature
        k = wavenumber(frequency) * cmath.sqrt(fill)
        # By Weyl's law, mode number `count` of a circle has k_rho·radius near √(2·count).
        self._refuse_a_leak(frequency, fill, min(1, max(_LOWEST_ZERO, (2 * count) ** 0.5) / abs(k * radius)))
        lining, backing = medium_of(self.lining, frequency, fill), medium_of(self.backing, frequency, fill)
        z_z, z_tau = self.impedances(frequency, 0.0, fill)
        circle = LinedCircle(k * radius, lining, self.thickness / radius, backing)
        judged = min(max(count, _LOW_MODES), MOST_JUDGED)
        errors = lining_errors(circle, complex(z_z), complex(z_tau), judged)
        if max(errors) > _POOR:
            warn(
                f"Lined is poor at {frequency:g} Hz, as it takes the lining to be flat and met at grazing incidence: "
                f"in a circle of this size the lowest mode is off by {_per_cent(errors[0])}, "
                f"and the worst of the {judged} lowest by {_per_cent(max(errors))}"
            )

    def _refuse_a_leak(self, frequency: float, fill: complex, cosine: float) -> None:
        """Refuse if the wall's resistance would more than double with the backing met at this `cosine`."""
        behind = half_space(medium_of(self.backing, frequency, fill), cosine)
        leaking = np.array(self._in_front_of(behind, frequency, fill, cosine=0))
        grazing = np.array(self._surface(frequency, fill, cosine=0))
        if (leaking.real - 2 * grazing.real > _ROUNDING * abs(leaking)).any():
            raise ValueError(
                f"Lined cannot give the loss at {frequency:g} Hz: its backing is so like the filling that the modes "
                "asked for leak into it, and an impedance at grazing incidence cannot show that. For a circle, "
                "pmmlib.reference.three_layer.three_layer_kz gives the exact modes"
            )

    def _backing_matters(self, frequency: float, fill: complex) -> bool:
        """Whether the wall's resistance would change if the backing had half its impedance."""
        z_tm, y_te = half_space(medium_of(self.backing, frequency, fill), cosine=0)
        changed = self._in_front_of((z_tm / 2, 2 * y_te), frequency, fill, cosine=0)
        return not np.allclose(np.real(changed), np.real(self._surface(frequency, fill, cosine=0)), rtol=_POOR, atol=0)

    def _surface(self, frequency: float, fill: complex, cosine: ArrayLike) -> Pair:
        behind = half_space(medium_of(self.backing, frequency, fill), cosine)
        return self._in_front_of(behind, frequency, fill, cosine)

    def _in_front_of(self, behind: Pair, frequency: float, fill: complex, cosine: ArrayLike) -> Pair:
        k = wavenumber(frequency) * cmath.sqrt(fill)
        return layer_on(behind, medium_of(self.lining, frequency, fill), k * self.thickness, cosine)


def reflection(wall: Wall, frequency: float, cos_incidence: ArrayLike, fill: complex = 1.0) -> Pair | None:
    """Internal: the exact TE and TM reflection coefficients of a plane wave at the flat wall.

    TE has E normal to the plane of incidence, and its coefficient is the reflected E over the incident E.
    TM has H normal to that plane, and its coefficient is the reflected H over the incident H. So both tend
    to −1 at grazing incidence, and a perfect conductor has −1 and +1. The phase is that at the wall's face.

    Args:
        wall: For one that is known only by its impedances, the result is None.
        frequency: In Hz.
        cos_incidence: Cosines of the angles from the wall's normal: 0 is grazing. The results have this shape.
        fill: Complex relative permittivity inside the guide.
    """
    cosine = np.asarray(cos_incidence)
    if not _has_built_in_impedances(wall):
        return None
    if isinstance(wall, PerfectConductor):
        return _uniform(-1, 1, cosine)
    if isinstance(wall, _MaterialWall):
        z_tm, y_te = half_space(medium_of(wall.material, frequency, fill), cosine)
    elif isinstance(wall, Lined):
        z_tm, y_te = wall._surface(frequency, fill, cosine)
    else:
        return None
    return (cosine - y_te) / (cosine + y_te), (cosine - z_tm) / (cosine + z_tm)


def check_wall(wall: Wall, frequency: float, curvature: float, fill: complex, count: int) -> None:
    """Internal: `wall.check` before solving for `count` modes. A user's own check does not take that number."""
    if isinstance(wall, Lined | _MaterialWall) and type(wall).check.__module__ == __name__:
        wall.check(frequency, curvature, fill, count)
    else:
        wall.check(frequency, curvature, fill)


def checked_impedances(
    name: str, wall: Wall, frequency: float, curvature: ArrayLike, fill: complex, passive: bool = False
) -> Pair:
    """Internal: `wall.impedances`, if they are finite and, for `passive`, give no gain. An error blames `name`.

    The built-in models are made of passive materials, and their gain is not refused. They show it only where they are
    poor, as Rytov's does at a curve tighter than the skin depth.
    """
    pair, who = _uniform(*wall.impedances(frequency, curvature, fill), curvature), f"{name} ({type(wall).__name__})"
    for symbol, z in zip(("z_z", "z_tau"), pair, strict=True):
        if not np.isfinite(z).all():
            raise ValueError(f"{who} has an impedance {symbol} that is not finite at {frequency:g} Hz")
        # A lossy filling has a complex wave impedance, so a mere reactance may look active before or after scaling.
        if passive and not _has_built_in_impedances(wall) and (_is_active(z) & _is_active(z / cmath.sqrt(fill))).any():
            raise ValueError(
                f"{who} gives gain at {frequency:g} Hz: the real part of its impedance {symbol} is negative"
            )
    return pair


def _has_built_in_impedances(wall: Wall) -> bool:
    """False for a user's subclass that has impedances of its own, even a subclass of a built-in model."""
    return type(wall).impedances.__module__ == __name__


def _is_active(z: complex | np.ndarray) -> np.ndarray:
    return np.real(z) < -_ROUNDING * np.abs(z)


def _per_cent(error: float) -> str:
    return f"{100 * error:.1f} %" if error < 1 else "100 % or more"


def _uniform(first: ArrayLike, second: ArrayLike, like: ArrayLike) -> Pair:
    return np.full(np.shape(like), first, complex), np.full(np.shape(like), second, complex)
