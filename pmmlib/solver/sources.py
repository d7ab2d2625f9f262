"""The smooth, random residuals with which a search drives the wall."""

import math

import numpy as np

from ..geometry.section import Section
from .basis import Basis, axial_wavenumber
from .matching import Columns
from .plan import Plan
from .system import System


def make_sources(system: System, section: Section, classes: list[Columns], plan: Plan) -> list[np.ndarray]:
    """For each class, weighted residuals shaped (node, source, equation and point); the sets are interleaved.

    Half of them are an E_z on the wall, and half an E_τ. Keeping the two apart makes the response a function
    of kz², so that cutoff is an ordinary point. On a hard wall an E_z comes with the E_τ that a TM field would
    have, or it would drive the TE modes so strongly as to hide the TM ones.
    """
    size, basis, wall, tangent = plan.edges[-1], system.basis, system.wall, system.tangent
    top, k_rho = min(basis.order, max(math.ceil(size * system.radius) + 2, plan.sources)), size + 1j / system.radius
    waves = Basis(basis.centre, top).waves(np.array([k_rho]), wall.point)[0]
    slopes = k_rho / 2 * (waves[:-2] * tangent - waves[2:] * tangent.conj())
    shapes = np.array([waves[1:-1], slopes]) / abs(waves[1:-1]).max(axis=1, keepdims=True)
    for corner in section.corners:  # a source that reached a corner would drive a singular field
        if abs(corner.angle - math.pi) > 0.5:
            arm = size / 2 * (wall.point - corner.point)
            taper = np.tanh(abs(arm))
            shapes[1] = shapes[1] * taper + shapes[0] * (1 - taper**2) * size / 2 * (arm / tangent).real / abs(arm)
            shapes[0] *= taper
    nodes = plan.nodes[:, None, None]
    companion = -1j * axial_wavenumber(system.k, nodes) / (nodes**2 + 3 * size * abs(system.k * system.z_z))
    generator, each, half = np.random.default_rng(plan.sources), plan.sources * plan.sets // 2, len(tangent)
    result = []
    for columns in classes:
        row = columns.row[:, 0] - (basis.order + 1 - top)
        smooth = ((row >= 0) & (row <= 2 * top)).all(axis=0)
        right, left = (shapes[:, row[:, smooth]] * columns.weight[:, 0, smooth, None]).swapaxes(0, 1)
        mix = generator.standard_normal((2, each, 2 * right.shape[1])).view(complex)
        e_z, slope = mix[0] @ (right + left)
        source = np.zeros((len(nodes), 2 * each, 2 * half), complex)
        source[:, :each, :half], source[:, :each, half:] = e_z, companion * slope
        source[:, each:, half:] = mix[1] @ (right - left)[0]
        source *= system.scale
        result.append(source)
    return result
