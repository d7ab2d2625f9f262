"""Open ground at the ends of a cloud, which would pull the centre line aside.

The rule is empirical. A slice is surely in the tunnel if its upper half is closed by one thin surface, as the leaves
of trees are not. From the outermost such slices the roof is followed to where it stops, which is a change point of
the share of the points that lie on it. A cumulative sum (CUSUM) finds that.
"""

import numpy as np
from scipy.ndimage import median_filter

from ..._util.warnings import warn
from .centre_line import CentreLine, smoothed
from .slices import SECTORS, Slices, measure, quantiles, slice_numbers, usual_sized

_STRIP = 0.4  # radii to each side of the middle, within which the roof is looked at
_THIN = 0.15  # radii by which a roof may be thicker than the thinner ones, or rise above its height
_CLOSED = 0.85  # the share of its upper sectors in which a slice must have points
_RUN = 7  # slices, of which most must have a roof
_KNOWN = 3.0  # radii: the last length of sure tunnel, which shows what its wall is like
_FEW = 0.1  # radii: the points outside are ignored if a length of tunnel this short has more
_ASKEW = 1.5  # radii by which the wall may run on past the roof
_INSET = 0.1  # of the distance from the line: the cut is this far inside the mouth, to miss the headwall


def without_portals(points: np.ndarray, sample: np.ndarray, line: CentreLine, radius: float) -> np.ndarray:
    """The points between the tunnel's mouths. The `line` may stray beyond those, and `sample` is some of the points."""
    roofed = []
    for ends in "reflect", "nearest":  # at first the slices near a mouth are askew, and several cut the headwall
        slices = _roofed_slices(*line.locate(sample), radius)
        roofed.append(line.place(slices.chainage, slices.middle))
        if len(slices.chainage) < _RUN or len((slices := usual_sized(slices, radius, ends)).chainage) < _RUN:
            return points
        at, middles = slices.chainage[1:-1], line.place(slices.chainage, slices.middle)[1:-1]
        line = CentreLine.through(smoothed(at, middles, at, _KNOWN * radius), radius)

    (chainage, z), roofed_at = line.locate(sample), line.locate(np.vstack(roofed))[0]
    few = _FEW * radius * np.count_nonzero((chainage > 0) & (chainage < line.length)) / line.length
    is_inside = np.ones(len(points), bool)
    for sign, end in (-1, 0.0), (1, line.length):
        mouth, count = _mouth(sign * (chainage - end), z, radius)
        is_chamber = (abs(sign * (roofed_at - end) - mouth - 2 * radius) < radius).any()  # another roof follows
        if count > few and not is_chamber:
            along, across = line.locate(points)
            outside = sign * (along - end) - mouth + _INSET * abs(across)
            is_inside &= outside < 0
            length = np.quantile(np.append(outside[outside > 0], 0), 0.99)
            east, north, _ = line.place(np.array([end + sign * mouth]), np.zeros(1))[0]
            warn(
                f"the cloud runs on for {length:.1f} m beyond the tunnel's roof, near ({east:.0f}, {north:.0f}). "
                "That was taken for the open ground at a portal, and trimmed off"
            )
    return points[is_inside]


def _is_overhead(z: np.ndarray, radius: float) -> np.ndarray:
    return (abs(z.real) < _STRIP * radius) & (z.imag > 0)


def _roofed_slices(chainage: np.ndarray, z: np.ndarray, radius: float) -> Slices:
    number = slice_numbers(chainage, radius)
    slices = measure(number, chainage, z)
    has_roof = np.isfinite(slices.reach[:, SECTORS // 2 :]).mean(axis=1) > _CLOSED
    overhead = _is_overhead(z - slices.middle[number], radius) & has_roof[number]
    if overhead.any():
        heights = quantiles(number[overhead], z.imag[overhead], len(has_roof), [0.1, 0.45, 0.55, 0.9])
        thickness = np.minimum(heights[1] - heights[0], heights[3] - heights[2])  # a duct may hide half of the roof
        has_roof &= thickness < np.nanquantile(thickness, 0.25) + _THIN * radius
    return slices.take(has_roof & median_filter(has_roof, _RUN))


def _mouth(beyond: np.ndarray, z: np.ndarray, radius: float) -> tuple[float, int]:
    """Where the roof stops, in metres `beyond` the end of the line, and how many points show open ground there."""
    is_known, overhead = (beyond < 0) & (beyond > -_KNOWN * radius), _is_overhead(z, radius)
    if not (is_known & overhead).any():
        return 0.0, 0
    on_roof = overhead & (z.imag < np.quantile(z.imag[is_known & overhead], 0.75) + _THIN * radius)  # or hung from it
    is_wide = abs(z) > np.quantile(abs(z[is_known]), 0.9) + 2 * _THIN * radius
    rows = np.flatnonzero((beyond > -_KNOWN * radius) & ~is_wide)
    rows = rows[np.argsort(beyond[rows])]
    mouth = beyond[rows[np.cumsum(on_roof[rows] - on_roof[is_known].mean() / 3).argmax()]]
    # A cloud that is cut askew, or ends at a rock face, also runs on past its roof: but not far, nor outside its wall.
    is_open = beyond > mouth + np.where(is_wide, -_INSET, _ASKEW) * radius
    return float(mouth), int(is_open.sum())
