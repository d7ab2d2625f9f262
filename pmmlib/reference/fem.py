"""Vector finite elements on NGSolve, as a check on point matching. Needs the extra `fem`.

With e in H(curl) of order p and u in H¹ of order p + 1, E_t = e/kz and E_z = j·u, the modes solve
A·x = −kz²·B·x, where

    A = ∫ (curl e·curl v − k²·e·v) dA + ∮ (jk/Z_τ)·e_τ·v_τ ds,
    B = ∫ ((e + ∇u)·(v + ∇q) − k²·u·q) dA + ∮ (jk/Z_z)·u·q ds.

The thesis cites Silvester and Ferrari (1996) for finite elements. Chapters: book/thesis/04_point_matching and
book/beyond/validation.
"""

import cmath
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, eigs

from .._util.checks import optional, positive, positive_integer
from ..fields import Fields
from ..geometry import Arc, Line
from ..geometry.pieces import Piece
from ..geometry.planar import nearest_on_chain
from ..geometry.section import boundary_of
from ..walls import PerfectConductor, checked_impedances
from ..walls.layers import decaying_root
from ..waveguide import Waveguide, domain_of, fill_permittivity, flat_impedances

_MOST_BULGE = 0.1  # of a curved side from its chord, over the gap to another wall
_MOST_TURN = 2.0  # radians of the wall in one element, at its sharpest point
_GROWTH_BY_BODIES = 0.4  # where elements grow faster, slivers touch a thin wire, and fold over when they are curved


class Meshing(NamedTuple):
    """How the elements shrink towards a wire, a tip or a corner."""

    growth: float = 0.7  # of their size, for each unit of distance from smaller ones
    per_radius: float = 1.0  # elements along a curved wall, for each radius of curvature
    shrink: float = 0.25  # from one layer at a corner to the next
    least_angle: float = 0.0  # only corners with a wider angle inside the guide get layers


@dataclass(frozen=True, eq=False)
class FemMode:
    """A mode found by finite elements.

    Attributes:
        kz: Axial wavenumber in 1/m.
        k_rho: Transverse wavenumber in 1/m.
    """

    kz: complex
    k_rho: complex
    _model: "Model" = field(repr=False)
    _vector: np.ndarray = field(repr=False)

    def fields(self, x: ArrayLike, y: ArrayLike) -> Fields:
        """E and H at points in metres, scaled so that ½·∫ (E × H)·ẑ dA = 1 without conjugation.

        They are NaN outside the section, and inside a body.
        """
        return self._model.fields(self.kz, self._vector, x, y)


def fem_modes(
    guide: Waveguide, frequency: float, count: int, order: int = 6, size: float | None = None, grading: int = 0
) -> list[FemMode]:
    """The `count` modes of least abs(k_rho). Nothing estimates their error: raise `order` and compare.

    Args:
        guide: The waveguide, with any walls and bodies.
        frequency: In Hz.
        count: Number of modes.
        order: Polynomial order of the elements.
        size: Largest element in m. By default it follows from `count`.
        grading: Layers of ever smaller elements at each corner. Ridges and bodies with corners need about four.
    """
    frequency, count = positive("frequency", frequency), positive_integer("count", count)
    if size is None:
        size = math.sqrt(domain_of(guide).section.area / (count + 12))
    model = Model(guide, positive_integer("order", order), positive("size", size), grading, frequency=frequency)
    return model.solve(frequency, count)


class Model:
    """A mesh and its matrices, in units of the square root of the guide's open area.

    An impedance of zero holds a component of E at zero, so it shapes the space of functions. Which impedances are
    zero is read at `frequency`. Without one, only those of a `PerfectConductor` may be.
    """

    def __init__(
        self,
        guide: Waveguide,
        order: int,
        size: float,
        grading: int = 0,
        first_kind: bool = False,
        frequency: float | None = None,
        meshing: Meshing | None = None,
    ) -> None:
        self.ng = ng = optional("ngsolve", "fem")
        self.guide, section = guide, domain_of(guide).section
        self.unit, self.origin = math.sqrt(section.area), complex(*section.centroid)
        # Each wall model, by the regular expression that matches the names of its edges.
        self.walls = {f"outer{i}|body{i}": wall for i, wall in enumerate(domain_of(guide).walls.values())}
        meshing = meshing or (Meshing(_GROWTH_BY_BODIES) if guide.bodies else Meshing())
        self.mesh = self._mesh(size / self.unit, grading, meshing)
        self.mesh.Curve(order + 1)
        if frequency is None:
            self.no_e_z = self.no_e_tau = [
                name for name, wall in self.walls.items() if isinstance(wall, PerfectConductor)
            ]
        else:
            flat = dict(zip(self.walls, flat_impedances(guide, frequency), strict=True))
            self.no_e_z = [name for name, (z_z, _) in flat.items() if z_z == 0]
            self.no_e_tau = [name for name, (_, z_tau) in flat.items() if z_tau == 0]
        edges = ng.HCurl(
            self.mesh, order=order + first_kind, type1=first_kind, complex=True, dirichlet="|".join(self.no_e_tau)
        )
        self.space = edges * ng.H1(self.mesh, order=order + 1, complex=True, dirichlet="|".join(self.no_e_z))
        self.transverse = edges.ndof

    def _mesh(self, size: float, grading: int, meshing: Meshing) -> Any:
        occ, section = optional("netgen.occ", "fem"), domain_of(self.guide).section
        face, *holes = (self._face(occ, loop) for loop in boundary_of(section).loops)
        for hole in holes:
            face -= hole
        graded = [corner.point for corner in section.corners if corner.angle > meshing.least_angle]
        for vertex in face.vertices:
            point = self.origin + self.unit * complex(vertex.p.x, vertex.p.y)
            vertex.hpref = any(abs(point - corner) < 1e-6 * self.unit for corner in graded)
        parameters = optional("netgen.meshing", "fem").MeshingParameters(
            maxh=size, curvaturesafety=meshing.per_radius, grading=meshing.growth
        )
        # The mesher overlooks a sharp tip of a spline, and an element that spans one folds over when it is curved.
        # So does one whose curved side bulges across a narrow gap.
        boundary = boundary_of(section)
        wall, gaps = boundary.quadrature, np.full(len(boundary.quadrature.point), np.inf)
        for loop, chain in zip(boundary.loops, boundary.polylines, strict=True):
            others = ~np.isin(wall.piece, loop)
            gaps[others] = np.minimum(gaps[others], nearest_on_chain(chain, wall.point[others]))
        curved = wall.curvature != 0
        radii = 1 / abs(wall.curvature[curved])
        longest = np.minimum(_MOST_TURN * radii, np.sqrt(8 * _MOST_BULGE * gaps[curved] * radii)) / self.unit
        for point, length in zip((wall.point[curved] - self.origin) / self.unit, longest, strict=True):
            if length < size:
                parameters.RestrictH(point.real, point.imag, 0, length)
        mesh = self.ng.Mesh(occ.OCCGeometry(face, dim=2).GenerateMesh(parameters))
        if grading:
            mesh.RefineHP(grading, meshing.shrink)
        return mesh

    def _face(self, occ: Any, loop: range) -> Any:
        """What one closed wall encloses, with each edge named after its wall model."""
        section, _, wall_of_piece = domain_of(self.guide)
        pieces = {i: section.pieces[i] for i in loop}
        if loop.start:  # a body's wall runs clockwise, and a face's must not
            pieces = {i: pieces[i].reversed() for i in loop[::-1]}
        edges = [(i, edge) for i, piece in pieces.items() for edge in self._edges(occ, piece)]
        face = occ.Face(occ.Wire([edge for _, edge in edges]))
        centres = np.array([complex(edge.center.x, edge.center.y) for _, edge in edges])
        for copy in face.edges:
            i, _ = edges[abs(centres - complex(copy.center.x, copy.center.y)).argmin()]
            copy.name = f"{'body' if loop.start else 'outer'}{wall_of_piece[i]}"
        return face

    def _edges(self, occ: Any, piece: Piece) -> list[Any]:
        def points(t: ArrayLike) -> list[Any]:
            return [occ.Pnt(z.real, z.imag, 0) for z in (piece.at(t) - self.origin) / self.unit]

        if isinstance(piece, Line):
            return [occ.Segment(*points([0, 1]))]
        if isinstance(piece, Arc) and abs(piece.v**2 + piece.u**2) < 1e-12 * abs(piece.u) ** 2:
            return [occ.ArcOfCircle(*points([t, t + 0.25, t + 0.5])) for t in (0, 0.5)]
        if isinstance(piece, Arc) and piece == Arc(piece.centre, abs(piece.u), 1j * abs(piece.v), 0, 2 * math.pi):
            a, b, centre = abs(piece.u) / self.unit, abs(piece.v) / self.unit, (piece.centre - self.origin) / self.unit
            axis = occ.gp_Ax2d(occ.gp_Pnt2d(centre.real, centre.imag), occ.gp_Dir2d(a >= b, a < b))
            return [occ.Ellipse(axis, max(a, b), min(a, b)).Edge()]
        return [occ.SplineInterpolation(points(np.linspace(t, t + 0.5, 1500)), tol=1e-12) for t in (0, 0.5)]

    def forms(self, frequency: float) -> tuple[Any, Any]:
        """The integrands of A and B."""
        ng, k = self.ng, self.guide.wavenumber(frequency) * self.unit
        (e, u), (v, q) = self.space.TnT()
        a = (ng.curl(e) * ng.curl(v) - k**2 * e * v) * ng.dx
        b = ((e + ng.grad(u)) * (v + ng.grad(q)) - k**2 * u * q) * ng.dx
        fill = fill_permittivity(self.guide, frequency)
        for (name, wall), argument in zip(self.walls.items(), domain_of(self.guide).walls, strict=True):
            pairs = np.array(checked_impedances(argument, wall, frequency, np.array([0, 1 / self.unit]), fill)).tolist()
            z_z, z_tau = (flat + (bent - flat) * self._curvature() if bent != flat else flat for flat, bent in pairs)
            if name not in self.no_e_tau:
                a += 1j * k / z_tau * e.Trace() * v.Trace() * ng.ds(name)
            if name not in self.no_e_z:
                b += 1j * k / z_z * u * q * ng.ds(name)
        return a, b

    def _curvature(self) -> Any:
        """That of the wall: positive on a hollow circle, and negative on a wire."""
        ng = self.ng
        # The mesher's normals may point either way on a body. If they leave the guide, ∮ x·n_x ds is negative there.
        flux = ng.Integrate(ng.x * ng.specialcf.normal(2)[0] * ng.ds("body.*"), self.mesh)
        return self.mesh.BoundaryCF({"body.*": -np.sign(flux)}, default=1) * ng.Trace(ng.specialcf.Weingarten(2))

    def solve(self, frequency: float, count: int) -> list[FemMode]:
        """Shift and invert just beside k_rho = 0."""
        self.frequency, shift = frequency, 0.1
        k = self.guide.wavenumber(frequency)
        a, b = map(self.assemble, self.forms(frequency))
        a.AsVector().data += ((k * self.unit) ** 2 - shift) * b.AsVector()
        values, vectors = self.arnoldi(self.factorise(a), b, count + 6)
        squares = (shift + 1 / values) / self.unit**2
        return [
            FemMode(complex(decaying_root(k**2 - squares[i])), cmath.sqrt(squares[i]), self, vectors[:, i])
            for i in np.argsort(abs(squares))[:count]
        ]

    def assemble(self, form: Any) -> Any:
        return self.ng.BilinearForm(form, symmetric=True, check_unused=False).Assemble().mat

    def factorise(self, matrix: Any) -> Any:
        return matrix.Inverse(self.space.FreeDofs(), inverse="sparsecholesky")

    def arnoldi(self, inverse: Any, b: Any, count: int, **arpack: Any) -> Any:
        """ARPACK's largest eigenvalues of inverse·B, which are 1/(k_rho² − shift)."""
        x, y, size = b.CreateColVector(), b.CreateColVector(), self.space.ndof
        given, product = x.FV().NumPy(), y.FV().NumPy()

        def apply(vector: np.ndarray) -> np.ndarray:
            given[:] = vector
            b.Mult(x, y)
            product[self.transverse :] = 0  # removes the null space at kz = 0, which hides evanescent modes
            inverse.Mult(y, x)
            return given.copy()

        start = apply(np.random.default_rng(0).standard_normal(size))
        return eigs(LinearOperator((size, size), apply, dtype=complex), count, v0=start, **arpack)

    def fields(self, kz: complex, vector: np.ndarray, x: ArrayLike, y: ArrayLike) -> Fields:
        ng, k, kz = self.ng, self.guide.wavenumber(self.frequency) * self.unit, kz * self.unit
        solution = ng.GridFunction(self.space)
        solution.vec.FV().NumPy()[:] = vector
        e, u = solution.components
        w = (e + ng.grad(u)) / k
        six = ng.CF((e[0] / kz, e[1] / kz, 1j * u, -w[1], w[0], 1j * ng.curl(e) / (k * kz)))
        eta = self.guide.wave_impedance(self.frequency)
        power = ng.Integrate(e * w / kz, self.mesh, order=2 * self.space.components[1].globalorder) / (2 * eta)
        z = (np.asarray(x, float) + 1j * np.asarray(y, float) - self.origin) / self.unit
        places = self.mesh(z.real.ravel(), z.imag.ravel())
        values = np.full((z.size, 6), np.nan, complex)
        if (found := places["nr"] >= 0).any():
            values[found] = six(places[found]) / (cmath.sqrt(power) * self.unit)
        values[:, 3:] /= eta
        return Fields(*(component.reshape(z.shape) for component in values.T))
