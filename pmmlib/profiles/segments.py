"""Division of the nodes into straight and circular stretches, which shows the corners and the clutter."""

from typing import NamedTuple

import numpy as np

from .ordering import sides
from .tracing import Nodes

PRICE = 8.0
"""What one more parameter must save, in squared deviations over the squared scatter."""

STRAY = 10.0
"""What a node costs, in the same measure, if it is left off the wall."""

_SHORTEST = 0.04  # the least length of a stretch
_CLUTTER = 0.1  # the greatest width of something that stands off a wall and is no part of it


class Stretch(NamedTuple):
    """Some successive nodes and their best line or circle, bend·|z|² + Re(z·conj(slope)) + offset = 0."""

    nodes: Nodes
    bend: float
    slope: complex
    offset: float

    @property
    def length(self) -> float:
        return float(abs(np.diff(self.nodes.point)).sum())

    def distance(self, z: np.ndarray) -> np.ndarray:
        """The distance of points near the curve, positive into the section."""
        return self.bend * abs(z) ** 2 + (z * np.conj(self.slope)).real + self.offset

    def inward(self, z: np.ndarray) -> np.ndarray:
        """The gradient of `distance`."""
        return 2 * self.bend * z + self.slope

    def foot(self, z: np.ndarray) -> np.ndarray:
        """The nearest point of the curve."""
        for _ in range(3):
            z = z - self.distance(z) / np.conj(self.inward(z))
        return z


class Joint(NamedTuple):
    """How a stretch meets the one before.

    Attributes:
        points: One point, or the two ends of a step between stretches that miss each other.
        turn: The angle between the stretches in radians, or zero if noise could explain it.
    """

    points: tuple[complex, ...]
    turn: float


def fit_stretch(nodes: Nodes, curved: bool) -> Stretch:
    """The best line, or the best circle by Taubin's method."""
    z, weight = nodes.point, nodes.scatter**-2.0
    mean = np.average(z, weights=weight)
    u = z - mean
    spread = np.average(abs(u) ** 2, weights=weight)
    columns = np.array([u.real, u.imag, (abs(u) ** 2 - spread) / (2 * np.sqrt(spread))][: 2 + curved])
    vector = np.linalg.eigh((columns * weight) @ columns.T).eigenvectors[:, 0]
    bend, slope = vector[2] / (2 * np.sqrt(spread)) if curved else 0.0, complex(*vector[:2])
    if ((2 * bend * u[1:] + slope) * np.diff(z).conj()).imag.sum() < 0:
        bend, slope = -bend, -slope
    offset = bend * (abs(mean) ** 2 - spread) - (mean * np.conj(slope)).real
    return Stretch(nodes, bend, slope - 2 * bend * mean, offset)


def divide(nodes: Nodes) -> list[Stretch]:
    """Stretches round the whole wall, without the nodes that lie on none or on clutter."""
    seen = nodes.point
    for attempt in range(5):
        found = _cheapest(nodes)
        if not found:
            return []
        stretches = [fit_stretch(nodes.take(index), curved) for index, curved in found]
        clutter = _clutter(stretches, seen)
        kept = [index for i, (index, _) in enumerate(found) if i not in clutter]
        if attempt and sum(map(len, kept)) == len(nodes.point):
            break
        # Start again from the sharpest joint, as the start of the list was a joint of no meaning.
        meetings = joints([s for i, s in enumerate(stretches) if i not in clutter])
        first = 1 + int(np.argmax([joint.turn for joint in meetings[1:] + meetings[:1]]))
        nodes = nodes.take(np.concatenate(kept[first:] + kept[:first]))
    return stretches


def joints(stretches: list[Stretch]) -> list[Joint]:
    """The joint at the start of each stretch."""
    return [_joint(stretches[i - 1], stretch) for i, stretch in enumerate(stretches)]


def _joint(before: Stretch, after: Stretch) -> Joint:
    end, start = before.foot(before.nodes.point[-1]), after.foot(after.nodes.point[0])
    scatter = max(before.nodes.scatter[-1], after.nodes.scatter[0])
    gap, middle = abs(start - end), (start + end) / 2
    doubt = max(np.radians(2), 8 * scatter * (1 / before.length + 1 / after.length))
    z, reach = middle, 1.5 * gap + _SHORTEST
    for _ in range(6):  # Newton's method for the intersection
        a, b = before.inward(z), after.inward(z)
        turn = abs(float(np.angle(b / a)))
        if not doubt < turn < 3 or abs(z - middle) > reach:
            break
        z = z - 1j * (after.distance(z) * a - before.distance(z) * b) / (a.conjugate() * b).imag
    else:
        if turn > 0.3 or abs(z - middle) < gap + 4 * scatter / turn:
            return Joint((complex(z),), turn)
    a, b = before.foot(middle), after.foot(middle)
    if abs(a - b) < 6 * scatter + gap / 8 and abs(np.angle(after.inward(b) / before.inward(a))) < 1:
        return Joint((complex(a + b) / 2,), 0.0)
    return Joint((complex(end), complex(start)), np.pi / 2)


def _clutter(stretches: list[Stretch], seen: np.ndarray) -> set[int]:
    """The stretches that stand in front of a wall which carries on behind them.

    Clutter may be twice as wide, or stand in a corner, if no node that was `seen` joins it to the wall.
    """
    count, found = len(stretches), set[int]()
    for first, before in enumerate(stretches):
        for last in range(first + 2, first + min(count, 6) + 1):
            after, between = stretches[last % count], [i % count for i in range(first + 1, last)]
            z = np.concatenate([stretches[i].nodes.point for i in between])
            end, start = before.nodes.point[-1], after.nodes.point[0]
            width = 2 * abs(z - z.mean()).max() / _CLUTTER
            if width > 2 or abs(start - end) > 3 * _CLUTTER or {first, last % count} & found:
                continue
            height = np.median(np.minimum(before.distance(z), after.distance(z)))
            joint = _joint(before, after)
            if height < 3 * before.nodes.scatter[-1] or len(joint.points) > 1:
                continue
            leaps = np.array([end + z[0], z[-1] + start]) / 2
            step = max(np.median(abs(np.diff(wall.nodes.point))) for wall in (before, after))
            is_detached = abs(seen - leaps[:, None]).min(axis=1).max() > 0.8 * step
            if width < int(is_detached) + int(joint.turn < 0.2):
                found.update(between)
    return found


def _cheapest(nodes: Nodes) -> list[tuple[np.ndarray, bool]]:
    """The division of least cost, by dynamic programming: each stretch's nodes, and whether it curves."""
    line, circle = _costs(nodes)
    cost, count = np.minimum(line, circle), len(nodes.point)
    cost[np.arange(count), np.arange(count)] = STRAY
    best, start = np.zeros(count + 1), np.zeros(count, int)
    for last in range(count):
        total = best[: last + 1] + cost[last, : last + 1]
        start[last], best[last + 1] = total.argmin(), total.min()
    found, last = [], count - 1
    while last >= 0:
        first = start[last]
        if first < last:
            found.append((np.arange(first, last + 1), bool(circle[last, first] < line[last, first])))
        last = first - 1
    return found[::-1]


def _costs(nodes: Nodes) -> np.ndarray:
    """The cost of a line and of a circle through every run of nodes, indexed by its last and first node."""
    z, weight = nodes.point - nodes.point.mean(), nodes.scatter**-2.0
    step = abs(sides(z))
    covered = np.cumsum(np.append(0, np.minimum(step, 2 * np.median(step))))
    last, first = np.tril_indices(len(z), -2)
    last, first = (v[covered[last] - covered[first] >= _SHORTEST] for v in (last, first))

    def total(values: np.ndarray) -> np.ndarray:
        running = np.cumsum(np.append(0, weight * values))
        return running[last + 1] - running[first]

    mass, square = total(np.ones(len(z))), abs(z) ** 2
    m, zz, r2, r2z, r4 = (total(v) / mass for v in (z, z * z, square, square * z, square**2))
    # Central moments of u = z − m: the means of |u|², u², |u|²·u and |u|⁴.
    m2, mc = abs(m) ** 2, m.conj()
    s, t = r2 - m2, zz - m * m
    k = r2z - mc * zz - 2 * m * (r2 - m2)
    q = r4 - 4 * (mc * r2z).real + 2 * (mc * mc * zz).real + 4 * m2 * r2 - 3 * m2**2
    # The least eigenvalue of the matrix in `fit_stretch`, from its invariants.
    a, c, minor = (q - s * s) / (4 * s), k / (2 * np.sqrt(s)), (s * s - abs(t) ** 2) / 4
    determinant = a * minor - (s * abs(c) ** 2 - (c.conj() ** 2 * t).real) / 2
    second = a * s + minor - abs(c) ** 2
    root = np.sqrt(abs(second**2 - 4 * determinant * (a + s)))
    circle = 2 * abs(determinant) / np.maximum(second + root, 1e-30)
    costs = np.full((2, len(z), len(z)), np.inf)
    costs[0, last, first] = mass * (s - abs(t)) / 2 + 3 * PRICE
    costs[1, last, first] = np.where(last - first > 3, mass * circle + 4 * PRICE, np.inf)
    return costs
