"""The eigenrays: the paths by which a fan of rays reaches a receiver, and the field that each one brings.

In a box the paths are known exactly. Elsewhere each ray stands for the tube between its neighbours, and a receiver
inside a tube of width q gets the field of geometrical optics, which goes as 1/√q. That fails in two ways.

- At a caustic a tube has no width, and the field would be infinite. There we use Gaussian beam summation.
- After many bounces on a curved wall a tube is too wide to follow. We call its path *tangled*. The rays that pass
  close to the receiver are then a sample of all the paths, and each carries the power of many.

The phases of tangled paths are as good as random, so their powers add. But some pairs are alike all the way, and each
kind of pair multiplies the mean power by a factor:

- Next to a wall, an antenna sends or receives each path twice: directly, and by a bounce on that wall.
- If the antennas stand at the same place in the section, each path can be run in both directions. That is coherent
  backscattering.
- If they stand on a mirror line of the section, or at mirror images, each path has its image.

Source: Červený, Popov and Pšenčík (1982), for the beams. The rules that choose among the three are empirical.
Chapter: book/radio/modes_and_rays.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from .antenna import Antenna, axis_of, place_of
from .billiard import mirrored, rows_in, trace
from .fan import RAYS, SPACING, Fan, Optics, dipole_components, image
from .link import WINDOW
from .split import smooth_step

# Half-widths of the band in which a ray is received, as fractions of √area. Wider bands blur the map of the
# gain, and narrower ones catch fewer rays.
_WIDEST_BAND, _WIDEST_SAMPLING_BAND = 0.1, 0.025
_STRONG_DIVERGENCE = 30  # the opening of a tube that halves the widest band: its wavefront is too curved to extend
_WIDEST_HALO = 0.2  # of √area: the farthest that diffraction may carry the field of a caustic
_FOCUSED = 0.4  # a tube is near a caustic if it is narrower than this times the width that flat walls would give
_CONTINUOUS = 0.05  # of √area: neighbouring rays that pass further apart along their way have parted at a corner

_CORNER = 0.7  # a second bounce is at another wall, as in a corner, if the normals' cosine is below this

_WIDEST_BLUR = 0.03  # of √area, and
_BLUR_ANGLE = 0.05  # in radians as the transmitter sees it: the limits of the blur at a caustic that is not summed
_PROFILE = 1.0  # a Gaussian profile's standard deviation, over the thickness (√area/k_rho²)^⅓ of a caustic
_PROFILES_IN_HALO = 2.8  # a profile is cut off after this many standard deviations
_STRETCH = 2.0, 4.0  # a path becomes tangled as its tube grows from the first to the second times that of flat walls
_SQUEEZE = 0.3  # a fan fades once its squeeze is below 1/(this·k_rho·√area); from trials on ellipses
_COARSE = 1.0, 2.0  # a sum of profiles is faded out between these changes from one ray to the next, in radians
# A sheet of rays that corners have cut narrower than this many radians would lose the power that they diffract, so
# its ends count as a large change. A wider sheet gains more from the sum than it loses.
_NARROW_SHEET, _LOOSE_END = 0.3, 8.0


class Passes(NamedTuple):
    """Legs that pass a receiver, each at its nearest point.

    Attributes:
        leg: Its index in the fan.
        offset: From the leg to the receiver, in metres.
        travelled: From the transmitter, in metres.
        width: Of its tube, as in `Legs`.
        opening: Likewise.
        band: The half-width within which it is received: the gap to its neighbours, if that is not too wide.
    """

    leg: np.ndarray
    offset: np.ndarray
    travelled: np.ndarray
    width: np.ndarray
    opening: np.ndarray
    band: np.ndarray


class Grouping(NamedTuple):
    """Passes in order. A sheet is a row of neighbouring rays, and holds one path for each approach to the receiver.

    Attributes:
        passes: Sheet by sheet, and ray by ray.
        sheet: Of each pass, counted from 0.
        path: Likewise.
        loose_end: Whether a pass is the first or last of a sheet that does not close on itself.
        focused: Whether a pass belongs to a sheet with a caustic near the receiver.
    """

    passes: Passes
    sheet: np.ndarray
    path: np.ndarray
    loose_end: np.ndarray
    focused: np.ndarray


def starts_of(group: np.ndarray) -> np.ndarray:
    """Where each run of equal values starts."""
    return np.flatnonzero(np.diff(group, prepend=-1))


def group_passes(fan: Fan, point: complex) -> Grouping:
    """The legs after a bounce that matter at `point`."""
    passes, sheet, closed = _in_sheets(fan, _passes(fan, point))
    narrow = abs(passes.width) < _FOCUSED * passes.travelled
    narrow[1:] |= (np.diff(passes.width < 0)) & (np.diff(sheet) == 0)
    focused = np.bincount(sheet, narrow)[sheet] > 0
    # Away from a caustic, only the rays next to the receiver are needed.
    needed = focused | (abs(passes.offset) < passes.band)
    passes, sheet, closed, focused = rows_in(passes, needed), sheet[needed], closed[needed], focused[needed]

    first, last = np.diff(sheet, prepend=-1) != 0, np.diff(sheet, append=-1) != 0
    # A new path starts where the sheet, having drawn away from the receiver, turns back towards it.
    distance = abs(passes.offset)
    turns = (distance > np.roll(distance, 1)) & (distance >= np.roll(distance, -1)) & ~last
    turns &= distance * abs(fan.optics.k) > 1
    return Grouping(passes, np.cumsum(first) - 1, np.cumsum(first | turns) - 1, (first | last) & ~closed, focused)


def _passes(fan: Fan, point: complex) -> Passes:
    legs, size = fan.legs, fan.optics.size
    local = (point - legs.start) * legs.direction.conj()
    leg = np.flatnonzero((abs(local.imag) < _WIDEST_HALO * size) & (legs.bounces > 0))
    along, offset, opening = local[leg].real, local[leg].imag, legs.opening[leg]
    travelled, width = legs.travelled[leg] + along, legs.width[leg] + opening * along
    widest = size * np.maximum(_WIDEST_BAND / (1 + abs(opening) / _STRONG_DIVERGENCE), _WIDEST_SAMPLING_BAND)
    band = np.clip(abs(width) * SPACING, 1e-12 * size, widest)
    may_focus = (opening != 1) & (band < widest)  # flat walls leave the opening at 1
    near = ((abs(offset) < band) | may_focus) & (travelled > 0) & (travelled < fan.optics.reach)
    passes = rows_in(Passes(leg, offset, travelled, width, opening, band), near)

    # A neighbouring ray runs through the point only if that lies in front of the walls at both ends of the leg.
    leg = passes.leg
    from_start = point - legs.start[leg]
    from_end = from_start - legs.length[leg] * legs.direction[leg]
    start_normal, end_normal = legs.normal[legs.previous[leg]], legs.normal[leg]
    return rows_in(passes, ((from_start / start_normal).real < 0) & ((from_end / end_normal).real < 0))


def _in_sheets(fan: Fan, passes: Passes) -> tuple[Passes, np.ndarray, np.ndarray]:
    """The passes in order, the sheet of each, and whether that sheet holds the whole fan."""
    ray, bounces = fan.legs.ray[passes.leg], fan.legs.bounces[passes.leg]

    def adjoin(one: np.ndarray, following: np.ndarray) -> np.ndarray:
        neighbours = (bounces[one] == bounces[following]) & ((ray[one] + 1) % RAYS == ray[following])
        gap = abs(passes.travelled[one] - passes.travelled[following])
        return neighbours & (gap < _CONTINUOUS * fan.optics.size)

    index = np.arange(len(ray))
    sheet = np.cumsum(~adjoin(index - 1, index) | (ray == 0))
    # The fan closes on itself, so a sheet that ends with its last ray may go on with its first.
    last = np.flatnonzero(ray == RAYS - 1)
    first = np.searchsorted(bounces, bounces[last])
    joined = adjoin(last, first)
    names = np.arange(len(ray) + 1)
    names[sheet[first[joined]]] = sheet[last[joined]]
    order = np.lexsort((names[sheet] != sheet, names[sheet]))
    sheet = names[sheet][order]
    return rows_in(passes, order), sheet, np.bincount(sheet)[sheet] == RAYS


def wall_factor(optics: Optics, point: complex, axis: complex, direction: np.ndarray) -> np.ndarray:
    """(direction, θ): what the nearby walls do to the power of a ray through a dipole along `axis` at `point`.

    A ray that meets a wall after the length s, at the angle ψ to its normal, has a twin that differs from it by
    that bounce, and by the phase 2·k·sin θ·s·cos² ψ. We look both ways along the ray, for up to two bounces.
    """
    theta, count = optics.theta, len(direction)
    legs = trace(optics.wall, point, np.concatenate([direction, -direction]), optics.size, most_bounces=2)
    another_wall = (legs.normal / legs.normal[legs.previous]).real < _CORNER
    factor = np.ones((2 * count, len(theta)), np.float32)
    for bounces in (legs.bounces == 0, another_wall):
        arriving, normal = legs.direction[bounces], legs.normal[bounces]
        rows = optics.rows(arriving, normal, legs.on_floor[bounces])
        twin = optics.reflect(dipole_components(axis, arriving, theta), rows)
        direct = dipole_components(axis, mirrored(arriving, normal), theta)
        detour = 2 * (legs.travelled + legs.length)[bounces] * (arriving / normal).real ** 2
        phase = np.outer(detour, optics.k_rho).astype(np.float32)
        # The phase changes along the tunnel, and the local mean averages a large one away.
        coherence = np.exp(-np.minimum((WINDOW * phase) ** 2 / 2, 20))
        overlap = (direct * twin).sum(axis=0)
        shared = 2 * (overlap.real * np.cos(phase) + overlap.imag * np.sin(phase))
        factor[legs.ray[bounces]] *= 1 + coherence * shared / (direct**2 + abs(twin) ** 2).sum(axis=0)
    return np.maximum(factor[:count] * factor[count:], 0)


def symmetry_factor(optics: Optics, points: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """(θ): what reversed and mirrored paths do to the power between dipoles along two `axes` at two `points`.

    The fields of waves from all directions at two points a distance d apart have the correlation J₀(k·sin θ·d).
    """
    k_rho, points = optics.k_rho, points - complex(*optics.wall.section.centroid)
    factor = np.zeros(len(k_rho))
    for signs in optics.symmetries:
        for order in ([0, 1], [1, 0]):
            alike = (image(axes[order], signs) / axes).real.prod()
            factor += alike * j0(np.outer(abs(image(points[order], signs) - points), k_rho)).prod(axis=0)
    return np.maximum(factor, 0).astype(np.float32)


class Paths(NamedTuple):
    """The paths from a transmitter to a receiver, as projected on the section.

    Attributes:
        length: In metres.
        field: (path, θ): the received field, over that of free space at the same length in three dimensions.
            It leaves out the phase of that length, and the beams.
        tangled: From 0 for a path whose phase is known, to 1 for one that only adds power.
        interference: (path, θ): the factor on the power of a tangled path.
        kept: (path, θ): the part of the ray's power that the walls have not absorbed.
        sampled: From 0 for a path that was followed exactly, to 1 for one that stands for many.
        focused: Whether the receiver is near a caustic of the path, where its field is less sure.
    """

    length: np.ndarray
    field: np.ndarray
    tangled: np.ndarray
    interference: np.ndarray
    kept: np.ndarray
    sampled: np.ndarray
    focused: np.ndarray


def find_paths(fan: Fan, rx: Antenna) -> Paths:
    """Every path with bounces, and the line of sight if there is one."""
    point, axis, theta = fan.optics.wall.off_the_wall(place_of(rx)), axis_of(rx), fan.optics.theta
    bouncing = _bouncing(fan, point, axis)
    if not fan.optics.wall.sees(fan.origin, point):
        return bouncing
    line = np.array([point - fan.origin])
    sent, taken = (dipole_components(each, np.exp(1j * np.angle(line)), theta) for each in (fan.axis, axis))
    return Paths(*map(np.concatenate, zip(bouncing, _exact(line, sent, sent, taken), strict=True)))


def _exact(line: np.ndarray, sent: np.ndarray, arriving: np.ndarray, taken: np.ndarray) -> Paths:
    """Paths along lines, from the components (a or b, path, θ) of their fields and of the receiving dipole."""
    kept, none = np.minimum((abs(arriving) ** 2).sum(axis=0) / (sent**2).sum(axis=0), 1), np.zeros(len(line))
    return Paths(abs(line), (arriving * taken).sum(axis=0), none, np.ones_like(kept), kept, none, none > 0)


def image_paths(optics: Optics, tx: Antenna, rx: Antenna) -> Paths:
    """The paths in a box, by the method of images, which needs no fan.

    Mirrors unfold the box into a grid of cells, and a path into a straight line to the receiver's image in one cell.
    The path bounces wherever that line crosses the grid. Places are (2, path), in units of the box's two sides.
    """
    section, theta = optics.wall.section, optics.theta
    corners = np.array([corner.point for corner in section.corners])
    sides = corners[[1, 3], None] - corners[0]
    start, stop = (((place_of(end) - corners[0]) / sides).real for end in (tx, rx))
    most = np.ceil(optics.reach / abs(sides)).astype(int)
    cell = np.indices(2 * most[:, 0] + 1).reshape(2, -1) - most
    span = cell + np.where(cell % 2, 1 - stop, stop) - start
    line, bounces = (span * sides).sum(axis=0), abs(cell).sum(axis=0)
    order = np.argsort(-bounces, kind="stable")  # so that the paths which go on bouncing always come first
    order = order[abs(line[order]) < optics.reach]
    span, line, bounces = span[:, order], line[order], bounces[order]

    direction, to_grid = np.exp(1j * np.angle(line)), np.where(span > 0, 1 - start, start)
    launched = dipole_components(axis_of(tx), direction, theta)
    field, on_floor = launched.astype(np.complex64), np.isin(range(4), section.floor_pieces)
    normals = -1j * np.exp(1j * np.angle(np.roll(corners, -1) - corners))
    for done in range(bounces[0]):
        going = slice(np.count_nonzero(bounces > done))
        side = (to_grid[1] * abs(span[0]) < to_grid[0] * abs(span[1]))[going].astype(int)  # along which it crosses
        to_grid[side, np.arange(len(side))] += 1
        wall = np.where((direction[going] / sides[side, 0]).real > 0, 1 + side, 3 - 3 * side)
        field[:, going] = optics.reflect(field[:, going], optics.rows(direction[going], normals[wall], on_floor[wall]))
        direction[going] = mirrored(direction[going], normals[wall])
    return _exact(line, launched, field, dipole_components(axis_of(rx), direction, theta))


def _bouncing(fan: Fan, point: complex, axis: complex) -> Paths:
    grouping = group_passes(fan, point)
    passes, path, size = grouping.passes, grouping.path, fan.optics.size
    nearest = np.lexsort((abs(passes.offset), path))[starts_of(path)]
    central = rows_in(passes, nearest)
    length = np.maximum(central.travelled + _wavefront_lag(central), abs(point - fan.origin))

    field = np.zeros((len(length), len(fan.optics.theta)), np.complex64)
    _add_tubes(field, fan, grouping, axis)
    field *= _caustic_phase(fan, central)[:, None]
    _sum_gaussian_beams(field, fan, grouping, axis, length)
    field *= np.sqrt(length, dtype=np.float32)[:, None]

    heard = np.flatnonzero(field.any(axis=1))
    central, length, field = rows_in(central, heard), length[heard], field[heard]
    sampled = 1 - central.band / np.maximum(abs(central.width) * SPACING, central.band)
    spread = np.maximum(abs(central.width), abs(central.opening) * size)  # of the tube, or of the one to come
    tangled = smooth_step(spread / np.maximum(central.travelled, size), *_STRETCH)  # flat walls give about 1
    interference = np.ones(field.shape, np.float32)
    if len(leg := central.leg[tangled > 0]):
        at_tx = wall_factor(fan.optics, fan.origin, fan.axis, fan.launched[leg])
        at_rx = wall_factor(fan.optics, point, axis, fan.legs.direction[leg])
        alike = symmetry_factor(fan.optics, np.array([fan.origin, point]), np.array([fan.axis, axis]))
        interference[tangled > 0] = at_tx * at_rx * alike
    return Paths(length, field, tangled, interference, fan.kept(central.leg), sampled, grouping.focused[nearest[heard]])


def _add_tubes(field: np.ndarray, fan: Fan, grouping: Grouping, axis: complex) -> None:
    """Put into `field` (path, θ) what geometrical optics gives: 1/√width times the ray's own field.

    Each ray is received with a weight that falls to 0 at its neighbours, so that a path's weights add up to
    1/width. A focus is blurred over 1/(k·sin θ), which gives a perfect one its exact peak.
    """
    optics, passes = fan.optics, grouping.passes
    blur = grouping.focused * np.minimum(_BLUR_ANGLE * passes.travelled, _WIDEST_BLUR * optics.size)
    near = abs(passes.offset) < np.maximum(passes.band, blur)
    passes, path = rows_in(passes, near), grouping.path[near]
    band = np.maximum(_column(passes.band), np.minimum(_column(blur[near]), 1 / optics.k_rho))
    weight = np.maximum(1 - _column(abs(passes.offset)) / band, 0) * SPACING / band
    starts = starts_of(path)
    total = np.add.reduceat(weight, starts) + 1e-30
    field[path[starts]] = np.add.reduceat(weight * _received(fan, passes, axis), starts) / np.sqrt(total)


def _sum_gaussian_beams(field: np.ndarray, fan: Fan, grouping: Grouping, axis: complex, length: np.ndarray) -> None:
    """Replace `field` near caustics by a sum of Gaussian beams, at the angles where the rays lie dense enough.

    With κ = k·sin θ, a profile of standard deviation d, and a ray that passes at the offset u after the length s
    with the width q and the opening p, the field is ∫ √((q/d² − jκp)/2π)·exp(−jκs − u²/2d²) dα over the fan. Far
    from a caustic, the method of stationary phase turns this into 1/√q.
    """
    focused, size, k_rho = grouping.focused, fan.optics.size, fan.optics.k_rho
    passes, path, sheet = rows_in(grouping.passes, focused), grouping.path[focused], grouping.sheet[focused]
    spread = np.minimum(_PROFILE * np.cbrt(size / k_rho**2), _WIDEST_HALO * size / _PROFILES_IN_HALO)
    offset, width, opening = _column(abs(passes.offset)), _column(passes.width), _column(passes.opening)
    profile = np.exp(-np.minimum((offset / spread) ** 2 / 2, 20))

    change = SPACING * (abs(width) / spread + k_rho * offset * abs(opening))
    narrow = np.bincount(sheet)[sheet] * SPACING < _NARROW_SHEET
    change += _column(_LOOSE_END * (grouping.loose_end[focused] & narrow))
    sheet_starts, starts = starts_of(sheet), starts_of(path)
    # Between two rays that lie far apart, a narrow profile could miss the receiver altogether.
    reaches = np.exp(-np.minimum((np.maximum(offset - abs(width) * SPACING, 0) / spread) ** 2 / 2, 20))
    coarseness = np.maximum.reduceat(change * reaches, sheet_starts)
    trust = 1 - smooth_step(coarseness, *_COARSE)[np.searchsorted(sheet_starts, starts, "right") - 1]

    along, across = abs(width) / spread**2, -k_rho * opening * np.sign(width)
    phase = np.arctan2(across, along) / 2 - k_rho * _column(passes.travelled - length[path])
    strength = profile * np.sqrt(np.sqrt(along**2 + across**2) / (2 * math.pi)) * SPACING
    terms = _received(fan, passes, axis) * (strength * np.cos(phase) + 1j * (strength * np.sin(phase)))
    summed = np.add.reduceat(terms * _caustic_phase(fan, passes)[:, None], starts)
    field[path[starts]] += trust * (summed - field[path[starts]])


def _received(fan: Fan, passes: Passes, axis: complex) -> np.ndarray:
    """(pass, θ): each ray's field along the receiving dipole.

    An ellipse can squeeze all the rays from a focus into one line. A wave cannot follow them beyond the point where
    the whole fan is finer than diffraction allows, so we fade the field of such rays.
    """
    finest = 1 / np.maximum(_SQUEEZE * fan.optics.size * fan.optics.k_rho, 1)
    fade = np.sqrt(np.minimum(_column(fan.legs.squeeze[passes.leg]) / finest, 1))
    weights = fade * dipole_components(axis, fan.legs.direction[passes.leg], fan.optics.theta)
    fields = fan.fields.take(passes.leg, axis=1)
    return fields[0] * weights[0] + fields[1] * weights[1]


def _caustic_phase(fan: Fan, passes: Passes) -> np.ndarray:
    """The factor from the caustics that each ray has passed: each advances its phase by a quarter of a turn."""
    legs, leg = fan.legs, passes.leg
    crossed = (passes.width < 0) != (legs.width[leg] < 0)
    forwards = np.sign(passes.travelled - legs.travelled[leg]).astype(int)
    return np.array([1, 1j, -1, -1j], np.complex64)[(legs.caustics[leg] + crossed * forwards) % 4]


def _wavefront_lag(passes: Passes) -> np.ndarray:
    """How much further the curved wavefront travels to the receiver than to the ray's nearest point.

    It is offset²/2R for a wavefront of radius R = width/opening, and is taken to 0 where R is less than the offset.
    """
    width, turn = passes.width, passes.opening * passes.offset
    return passes.offset * turn * width / (2 * (width**2 + turn**2) + 1e-300)


def _column(values: np.ndarray) -> np.ndarray:
    """One value for each pass, ready to meet a row of angles. Single precision halves the time."""
    return values.astype(np.float32)[:, None]
