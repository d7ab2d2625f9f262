"""An antenna: a place in the section, a polarisation and a beam."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import finite, finite_array, positive
from ..geometry import Section

_NAMED_ANGLES = {"horizontal": 0.0, "vertical": 90.0}
_CROSSED = 0.2  # the cosine of the angle between two dipoles; it leaves −14 dB of a parallel pair's power


@dataclass(frozen=True)
class Antenna:
    """A short dipole across the tunnel, with an optional beam. It can stand wherever a point (x, y) does.

    Args:
        x: In metres, in the section's coordinates.
        y: Likewise; y is up.
        polarization: "vertical", "horizontal", or an angle in degrees from +x towards +y. The angles of both
            ends are read in the same drawing of the section, so equal angles are parallel. It overrides the
            `polarization` of the call that the antenna is given to.
        beamwidth: The full width at half power in degrees, of a beam that points along the tunnel towards the
            other end. At an angle θ from the axis it multiplies the power by 2^−(2θ/beamwidth)².
        gain_dbi: Added to every gain. A beam does not add any gain by itself, and a gain does not narrow the beam.
            A gain well above what the beam allows, or above 6 dBi with no beam, gets a warning.
    """

    x: float
    y: float
    polarization: str | float = "vertical"
    beamwidth: float | None = None
    gain_dbi: float = 0.0

    def __post_init__(self) -> None:
        for name in ("x", "y", "gain_dbi"):
            object.__setattr__(self, name, finite(name, getattr(self, name)))
        angle = polarization_angle(self.polarization)
        if not isinstance(self.polarization, str):
            object.__setattr__(self, "polarization", angle)
        if self.beamwidth is not None:
            object.__setattr__(self, "beamwidth", positive("beamwidth", self.beamwidth))


def polarization_angle(polarization: object) -> float:
    """The angle in degrees from the horizontal that `polarization` names."""
    if not isinstance(polarization, str):
        return finite("polarization", polarization)
    if polarization not in _NAMED_ANGLES:
        raise ValueError(f"polarization must be 'vertical', 'horizontal' or an angle in degrees, not {polarization!r}")
    return _NAMED_ANGLES[polarization]


def as_antenna(name: str, value: Antenna | ArrayLike, polarization: str | float) -> Antenna:
    """`value` if it is an antenna, or else a dipole along `polarization` at that point. Errors blame `name`."""
    polarization_angle(polarization)
    if isinstance(value, Antenna):
        return value
    xy = finite_array(name, value)
    if xy.shape != (2,):
        raise ValueError(f"{name} must be one point (x, y) in metres or an Antenna, not an array of shape {xy.shape}")
    return Antenna(xy[0], xy[1], polarization)


def placed(name: str, value: Antenna | ArrayLike, polarization: str | float, section: Section) -> Antenna:
    """Like `as_antenna`, for an antenna that must lie inside `section`."""
    antenna = as_antenna(name, value, polarization)
    if not section.contains(antenna.x, antenna.y):
        left, bottom, right, top = np.round(section.bounds, 4 - int(math.log10(section.perimeter))) + 0
        raise ValueError(
            f"{name} ({antenna.x:.9g}, {antenna.y:.9g}) is outside the section, which spans x from "
            f"{left:.12g} to {right:.12g} and y from {bottom:.12g} to {top:.12g} m"
        )
    return antenna


def place_of(antenna: Antenna) -> complex:
    """Where the antenna stands, as x + jy."""
    return complex(antenna.x, antenna.y)


def axis_of(antenna: Antenna) -> complex:
    """The unit vector along the dipole, as x + jy. It is exact for the horizontal and the vertical."""
    angle = math.radians(polarization_angle(antenna.polarization) % 360)
    return complex(round(math.cos(angle), 15), round(math.sin(angle), 15))


def are_crossed(one: Antenna, other: Antenna) -> bool:
    """Whether two dipoles are so nearly at a right angle that they hear mostly what the walls have turned."""
    return abs((axis_of(one) / axis_of(other)).real) < _CROSSED


def beam_amplitude(antenna: Antenna, angle: np.ndarray) -> np.ndarray:
    """The factor that the beam puts on the field of a wave at `angle` to the axis, in radians.

    The angle of a mode that leaks into the wall is complex. The factor never exceeds 1.
    """
    if antenna.beamwidth is None:
        return np.ones(np.shape(angle))
    exponent = math.log(2) / 2 * (2 * angle / math.radians(antenna.beamwidth)) ** 2
    return np.exp(-(exponent - np.minimum(exponent.real, 0)))


def directivity_dbi(antenna: Antenna) -> float:
    """The gain at which the antenna sends all of its power towards the other end: 4π over its pattern's integral.

    Round the axis, a dipole's pattern has the mean 1 − sin² θ/2. With no beam that gives 3, or 4.8 dBi.
    """
    theta = np.linspace(0, math.radians(min(90, 2 * (antenna.beamwidth or math.inf))), 200)
    pattern = (1 - np.sin(theta) ** 2 / 2) * beam_amplitude(antenna, theta) ** 2
    return -10 * math.log10(np.trapezoid(pattern * np.sin(theta), theta) / 2 + 1e-300)
