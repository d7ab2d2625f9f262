"""Segmented regression: the division of a ring of nodes into straight and circular runs, and how those meet.

The cost of a wall is a penalised likelihood, with a price for each of its parameters:

    Σ (distance/scatter)² + PRICE·parameters.

Dynamic programming finds the cheapest division for a given scatter. But the scatter is not known: on bare
rock it is the roughness, which differs from the shape only in that no few pieces can follow it. So a ladder
of scatters is tried, and the divisions are ranked by their likelihood, each with the scatter that it leaves.
"""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..rings import sides

PRICE = 8.0
"""What one more parameter must save. At half of this, noise buys wiggles; at twice, flat vaults become circles."""

OFF_WALL = 4.0
"""The distance, in standard deviations, beyond which a point is not on the wall."""

FINEST = 2e-4
"""The least scatter that is assumed, so that exact points do not call for endless knots."""

_INDEPENDENT = 100  # neighbours on rough rock err alike, so the nodes count as no more than this many
_SHORTEST = 0.04  # the least length of a stretch
_LADDER = 1.5  # the ratio of one scatter to the next
_ROUGHEST = 0.05  # points that scatter more outline no wall
_MOST_STRETCHES = 40
_LINE, _CIRCLE = 3, 4  # parameters, counting the place where the stretch ends

SURE_CORNER = 0.8
"""The turn in radians that no roughness explains."""

_LEAST_CORNER = np.radians(3)
_SWING = {False: 8, True: 20}  # how far noise turns the end of a line and of an arc, in deviations per length
_LEAST_STEP = 7  # deviations between two stretches that miss each other
_OVERSHOOT = 0.04  # how far past its last node a stretch may run to a corner, where there is no gap


def misfit_cost(distance: np.ndarray, scatter: float) -> float:
    """The cost of nodes at these distances from a wall. One that is far off costs no more than one just off."""
    return float(np.minimum((distance / scatter) ** 2, OFF_WALL**2).sum())


def robust_deviation(distance: np.ndarray, finest: float) -> float:
    """The standard deviation of the distances of those points that lie on the wall."""
    deviation = max(finest, 2.2 * float(np.quantile(abs(distance), 0.35)))  # exact for Gaussian noise
    for _ in range(8):  # some parts of a wall are rougher than its median
        deviation = max(finest, float(np.sqrt(np.mean(distance[abs(distance) < OFF_WALL * deviation] ** 2))))
    return deviation


class Run(NamedTuple):
    """Some successive nodes and their best line or circle, bend·|z|² + Re(z·conj(slope)) + offset = 0."""

    nodes: np.ndarray
    bend: float
    slope: complex
    offset: float

    @property
    def length(self) -> float:
        return float(abs(np.diff(self.nodes)).sum())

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


class Division(NamedTuple):
    """Stretches round the whole wall.

    Attributes:
        deviation: The standard deviation of the nodes from their stretches.
        scatter: The same, enlarged because the nodes are not independent. Costs are measured in this.
        cost: Minus twice the logarithm of the likelihood, plus the price of the parameters.
    """

    stretches: list[Run]
    deviation: float
    scatter: float
    cost: float

    @property
    def nodes(self) -> np.ndarray:
        return np.concatenate([stretch.nodes for stretch in self.stretches])


def fit_run(nodes: np.ndarray, curved: bool) -> Run:
    """The best line, or the best circle by Taubin's method."""
    mean = nodes.mean()
    u = nodes - mean
    spread = np.mean(abs(u) ** 2)
    columns = np.array([u.real, u.imag, (abs(u) ** 2 - spread) / (2 * np.sqrt(spread))][: 2 + curved])
    vector = np.linalg.eigh(columns @ columns.T).eigenvectors[:, 0]
    bend = vector[2] / (2 * np.sqrt(spread)) if curved else 0.0
    slope = complex(*vector[:2])
    points_outwards = ((2 * bend * u[1:] + slope) * np.diff(nodes).conj()).imag.sum() < 0
    if points_outwards:
        bend, slope = -bend, -slope
    offset = bend * (abs(mean) ** 2 - spread) - (mean * np.conj(slope)).real
    return Run(nodes, bend, slope - 2 * bend * mean, offset)


def divisions(ring: np.ndarray, finest: float) -> list[Division]:
    """Ways to divide the ring, the likeliest first. Deviations below `finest` are of no account."""
    # The ring is opened at its sharpest turn, where two stretches are most likely to meet anyway.
    reach = max(1, len(ring) // 60)
    ring = np.roll(ring, -np.angle((np.roll(ring, -reach) - ring) / (ring - np.roll(ring, reach))).argmax())
    found = _divisions_from_start(ring, finest)
    if found and len(stretches := min(found, key=attrgetter("cost")).stretches) > 1:
        # That may have split a tight curve, so open it again where two stretches do meet.
        meeting = np.flatnonzero(ring == stretches[len(stretches) // 2].nodes[0])[0]
        found += _divisions_from_start(np.roll(ring, -meeting), finest)
    return sorted({round(division.cost, 3): division for division in found}.values(), key=attrgetter("cost"))


def _divisions_from_start(nodes: np.ndarray, finest: float) -> list[Division]:
    independent = min(len(nodes), _INDEPENDENT)
    repeats = len(nodes) / independent
    line, circle = _squared_misfits(nodes)
    ladder = finest * _LADDER ** np.arange(np.log(_ROUGHEST / finest) / np.log(_LADDER))

    found = []
    for runs in dict.fromkeys(_cheapest_runs(line, circle, ladder, repeats)):
        parameters = sum(_CIRCLE if curved else _LINE for _, _, curved in runs)
        on_wall = sum(last + 1 - first for first, last, _ in runs)
        if not 0 < len(runs) <= _MOST_STRETCHES or on_wall <= parameters:
            continue
        misfit = sum((circle if curved else line)[last, first] for first, last, curved in runs)
        variance = max(misfit, 0) / (on_wall - parameters) + finest**2
        cost = independent * np.log(variance) + PRICE * parameters + _stray_cost(repeats) * (len(nodes) - on_wall)
        stretches = [fit_run(nodes[first : last + 1], curved) for first, last, curved in runs]
        found.append(Division(stretches, np.sqrt(variance), np.sqrt(variance * repeats), cost))
    return found


def _stray_cost(repeats: float) -> float:
    """The cost of leaving a node off the wall. If it were much below the price, fillets would be lost."""
    return max(OFF_WALL**2 / repeats, 0.8 * PRICE)


_Runs = tuple[tuple[int, int, bool], ...]  # the first and last node of each stretch, and whether it curves


def _cheapest_runs(line: np.ndarray, circle: np.ndarray, ladder: np.ndarray, repeats: float) -> list[_Runs]:
    """For each deviation on the ladder, the division of least cost. A node on no stretch is a stray."""
    count, rungs = len(line), np.arange(len(ladder))
    price = PRICE * repeats * ladder[:, None] ** 2
    best = np.zeros((len(ladder), count + 1))
    start = np.zeros((len(ladder), count), int)
    for last in range(count):
        cost = np.minimum(line[last, : last + 1] + _LINE * price, circle[last, : last + 1] + _CIRCLE * price)
        cost[:, last] = _stray_cost(repeats) * repeats * ladder**2
        cost += best[:, : last + 1]
        start[:, last] = cost.argmin(axis=1)
        best[:, last + 1] = cost[rungs, start[:, last]]

    found = []
    for rung in rungs:
        runs, last = [], count - 1
        while last >= 0:
            first = int(start[rung, last])
            if first < last:
                runs.append((first, last, bool(circle[last, first] + price[rung, 0] < line[last, first])))
            last = first - 1
        found.append(tuple(runs[::-1]))
    return found


def _squared_misfits(nodes: np.ndarray) -> np.ndarray:
    """The summed squared distances from the best line and circle of every run, by its last and first node."""
    z = nodes - nodes.mean()
    step = abs(sides(z))
    covered = np.cumsum(np.append(0, np.minimum(step, 2 * np.median(step))))
    last, first = np.tril_indices(len(z), -2)
    is_long_enough = covered[last] - covered[first] >= _SHORTEST
    last, first = last[is_long_enough], first[is_long_enough]
    count = last + 1 - first

    def mean(values: np.ndarray) -> np.ndarray:
        running = np.cumsum(np.append(0, values))
        return (running[last + 1] - running[first]) / count

    square = abs(z) ** 2
    m, zz, r2, r2z, r4 = map(mean, (z, z * z, square, square * z, square**2))
    # Central moments of u = z − m: the means of |u|², u², |u|²·u and |u|⁴.
    m2, mc = abs(m) ** 2, m.conj()
    s, t = r2 - m2, zz - m * m
    k = r2z - mc * zz - 2 * m * (r2 - m2)
    q = r4 - 4 * (mc * r2z).real + 2 * (mc * mc * zz).real + 4 * m2 * r2 - 3 * m2**2
    # The least eigenvalue of the matrix in `fit_run`, from its invariants.
    a, c, minor = (q - s * s) / (4 * s), k / (2 * np.sqrt(s)), (s * s - abs(t) ** 2) / 4
    determinant = a * minor - (s * abs(c) ** 2 - (c.conj() ** 2 * t).real) / 2
    second = a * s + minor - abs(c) ** 2
    root = np.sqrt(abs(second**2 - 4 * determinant * (a + s)))
    circle = 2 * abs(determinant) / np.maximum(second + root, 1e-30)

    misfits = np.full((2, len(z), len(z)), np.inf)
    misfits[0, last, first] = count * (s - abs(t)) / 2
    misfits[1, last, first] = np.where(count > _CIRCLE, count * circle, np.inf)
    return misfits


class Joint(NamedTuple):
    """The `points` where two stretches meet: one, or the two ends of a step. Its `turn` is zero if it is smooth."""

    points: tuple[complex, ...]
    turn: float


def joint(before: Run, after: Run, deviation: float) -> Joint:
    """The joint of two stretches whose nodes have this standard `deviation`."""
    end, start = before.foot(before.nodes[-1]), after.foot(after.nodes[0])
    gap, middle = abs(start - end), (start + end) / 2
    swing = deviation * sum(_SWING[bool(stretch.bend)] / stretch.length for stretch in (before, after))
    least_turn = np.clip(swing, _LEAST_CORNER, SURE_CORNER)

    crossing = _crossing(before, after, middle, reach=1.5 * gap + _OVERSHOOT + _LEAST_STEP * deviation)
    if crossing is not None:
        if (turn := _turn(before, after, crossing)) < 0:  # few walls have a slight re-entrant corner
            least_turn = min(2 * least_turn, SURE_CORNER)
        if abs(turn) > least_turn:
            return Joint((complex(crossing),), abs(turn))
    a, b = before.foot(middle), after.foot(middle)
    if abs(a - b) < _LEAST_STEP * deviation + gap / 5 and abs(_turn(before, after, middle)) < 1.5 * SURE_CORNER:
        return Joint((complex(a + b) / 2,), 0.0)
    if gap < _LEAST_STEP * deviation:  # too short for a step
        return Joint((complex(middle),), np.pi / 2)
    return Joint((complex(end), complex(start)), np.pi / 2)


def _turn(before: Run, after: Run, z: np.ndarray) -> float:
    return float(np.angle(after.inward(z) / before.inward(z)))


def _crossing(before: Run, after: Run, guess: np.ndarray, reach: float) -> np.ndarray | None:
    """Where the two curves cross, by Newton's method, if that is within `reach` of `guess`."""
    z = guess
    for _ in range(6):
        a, b = before.inward(z), after.inward(z)
        if abs(sine := (a.conjugate() * b).imag) < _LEAST_CORNER / 2:
            return None
        z = z - 1j * (after.distance(z) * a - before.distance(z) * b) / sine
        if abs(z - guess) > reach:
            return None
    return z if abs(before.distance(z)) + abs(after.distance(z)) < 1e-6 else None
