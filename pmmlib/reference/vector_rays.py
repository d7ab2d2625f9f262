"""The method of images in a rectangular tunnel, with the electric vector, the antennas' patterns and all phases.

The field is the sum of `image_rays`, in which each ray's product of Fresnel coefficients has become a product of
matrices, one for each bounce. Chapter: book/radio/modes_and_rays.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from .._util.checks import positive, positive_array, require
from ..geometry import Rectangle
from ..materials import Material, wavenumber
from ..propagation.antenna import Antenna, placed, polarization_angle

_MOST_BOUNCES = 120
_RIM = 1e-3  # the outermost images may have this part of the strongest one's field
_KNOTS_PER_DECADE = 10  # a ray's strength changes slowly with distance, so it is interpolated; its phase is not
_BLOCK = 1_000_000  # complex numbers held at once


def vector_ray_gain(
    section: Rectangle,
    material: Material,
    frequency: float,
    tx: Antenna | ArrayLike,
    rx: Antenna | ArrayLike,
    distance: ArrayLike,
    polarization: str | float = "vertical",
    floor: Material | None = None,
) -> np.ndarray:
    """Path gain in dB, with its fading and the conventions of `Waveguide.path_gain`.

    Each image of the transmitter sends one ray. Its field is split into TE and TM parts at every bounce, in the
    order in which the ray meets the walls. The model leaves out diffraction at the corners, so it needs a tunnel
    that is several wavelengths wide and high. `floor` is another material for the lower wall.
    """
    require("section", section, Rectangle)
    ends = placed("tx", tx, polarization, section), placed("rx", rx, polarization, section)
    distance, k = positive_array("distance", distance), wavenumber(positive("frequency", frequency))
    media = np.array([(m.permittivity(frequency), m.mu_r) for m in (material, floor or material)])
    nearest, farthest = 0.9 * distance.min(), 1.1 * distance.max()
    knots = np.geomspace(nearest, farthest, 4 + round(_KNOTS_PER_DECADE * math.log10(farthest / nearest)))

    offsets, strengths = list[np.ndarray](), list[np.ndarray]()
    bounces, strongest = 0, np.zeros(len(knots))
    while bounces < 3 or (abs(strengths[-1]) > _RIM * strongest).any():
        if bounces > _MOST_BOUNCES:
            raise ValueError("distance: the rays' sum does not converge; the walls reflect too well, or it is too far")
        offset, strength = _images(section, media, ends, bounces, knots)
        strongest = np.maximum(strongest, abs(strength).max(axis=0))
        counts = (abs(strength) > _RIM * strongest).any(axis=1)
        offsets.append(offset[counts])
        strengths.append(strength[counts])
        bounces += 1

    offset, strength_at = np.concatenate(offsets), CubicSpline(np.log(knots), np.concatenate(strengths).T)
    field = []
    for z in np.array_split(distance.ravel(), 1 + distance.size * len(offset) // _BLOCK):
        r = np.hypot(z[:, None], offset)
        field.append((strength_at(np.log(z)) * np.exp(-1j * k * r) / (2 * k * r)).sum(axis=1))
    power = abs(np.concatenate(field).reshape(distance.shape)) ** 2
    return 10 * np.log10(power + 1e-300) + ends[0].gain_dbi + ends[1].gain_dbi


def _images(
    section: Rectangle, media: np.ndarray, ends: tuple[Antenna, Antenna], bounces: int, z: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rays with this many bounces: their lengths across the section, and their strengths (ray, z)."""
    tx, rx = ends
    sides, source = np.array([section.width, section.height]), np.array([tx.x, tx.y])
    cells = {(i, sign * (bounces - abs(i))) for i in range(-bounces, bounces + 1) for sign in (-1, 1)}
    cell = np.array(sorted(cells))
    # Unfold the tunnel by mirrors, so that each ray is a straight line to an image of the receiver.
    across = cell * sides + (-1.0) ** cell * [rx.x, rx.y] - source
    direction = np.stack(np.broadcast_arrays(across[:, :1], across[:, 1:], z), axis=-1)
    direction /= np.linalg.norm(direction, axis=-1, keepdims=True)
    off_axis = np.degrees(np.arccos(direction[..., 2]))
    field = _dipole(tx) - (direction @ _dipole(tx))[..., None] * direction + 0j

    crossed = np.zeros_like(cell)
    for _ in range(bounces):
        # The next wall is the side or the roof and floor, whichever the unfolded line meets first.
        wall_at = np.sign(cell) * (crossed + 0.5) * sides - source
        when = np.where(crossed < abs(cell), wall_at / np.where(across == 0, 1, across), np.inf)
        axis = when.argmin(axis=1)
        crossed[np.arange(len(cell)), axis] += 1
        on_floor = (axis == 1) & (direction[:, 0, 1] < 0)
        field, direction = _reflect(field, direction, np.eye(3)[axis][:, None], *media[on_floor * 1].T[..., None])

    beams = np.prod([2 ** -((2 * off_axis / (end.beamwidth or math.inf)) ** 2) for end in ends], axis=0)
    return np.hypot(*across.T), field @ _dipole(rx) * np.sqrt(beams)


def _reflect(
    field: np.ndarray, direction: np.ndarray, normal: np.ndarray, eps: np.ndarray, mu: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The field and the direction after a bounce, by Fresnel's coefficients."""
    towards = np.vecdot(normal, direction)
    after, cosine = direction - 2 * towards[..., None] * normal, abs(towards)
    root = np.sqrt(eps * mu - 1 + cosine**2)
    te, tm = (mu * cosine - root) / (mu * cosine + root), (eps * cosine - root) / (eps * cosine + root)
    s = np.cross(direction, normal)
    s /= np.linalg.norm(s, axis=-1, keepdims=True)
    # The TM part leaves as −tm times its mirror image. The TE part lies along s, and is its own image.
    image = field - 2 * np.vecdot(normal, field)[..., None] * normal
    return ((te + tm) * np.vecdot(s, field))[..., None] * s - tm[..., None] * image, after


def _dipole(antenna: Antenna) -> np.ndarray:
    angle = math.radians(polarization_angle(antenna.polarization))
    return np.array([math.cos(angle), math.sin(angle), 0])
