"""The walls that a calibration tries: the same route with another roughness, permittivity or clutter."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.constants import epsilon_0

from ...materials import Material
from ...walls import Lined
from ...waveguide import plain_wall
from ..course import DEEPEST_WALL, STEEPEST_WALL
from ..route import Route
from ..stretch import MOST_RMS, Roughness, Stretch

ASSUMED_ALONG = 1.0  # metres: the correlation length if a route states none, about one round of drilling and blasting
PERMITTIVITIES = np.array([2.0, 3.5, 6.0, 10.0, 18.0])  # from dry sand to wet rock
CLUTTER_LOSSES = np.append(0, np.geomspace(1, 100, 20))  # dB on the way to the farthest level

_RMS_STEP = 1.5  # between the roughnesses that are tried
_LEAST_PHASE = 0.02  # rms in wavelengths, below which a wall is as good as smooth
_MOST_RMS = 0.5  # metres: rougher than any blasted wall
_MOST_DIELECTRIC_LOSS = 100  # an imaginary part of the permittivity that swamps every real part that is tried


def parameters_of(route: Route, frequency: float) -> dict[str, float]:
    """The route's own value of each parameter, as a mean over the stretches that have it."""
    materials = [_dielectric(stretch, frequency) for stretch in route.stretches]
    return {
        "rms": _rms(route),
        "eps_r": _mean(route, (each.permittivity(frequency).real if each else 0 for each in materials)),
        "clutter_db_per_km": _mean(route, (stretch.clutter_db_per_km for stretch in route.stretches)),
    }


def _mean(route: Route, values: Iterable[float]) -> float:
    """The mean along the route of those `values`, one for each stretch, that are not 0."""
    weighted = [(value, stretch.length) for value, stretch in zip(values, route.stretches, strict=True) if value]
    return sum(value * length for value, length in weighted) / (sum(length for _, length in weighted) or 1)


def _rms(route: Route) -> float:
    return math.sqrt(_mean(route, (each.roughness.rms**2 if each.roughness else 0 for each in route.stretches)))


def _patterns(route: Route) -> list[Roughness | None]:
    """The roughness of each stretch when the route's rms is 1. Smooth stretches stay smooth, unless all are."""
    stated = [stretch.roughness for stretch in route.stretches]
    if rms := _rms(route):
        return [replace(each, rms=each.rms / rms) if each and each.rms else None for each in stated]
    if any(stated):
        return [each and replace(each, rms=1.0) for each in stated]
    return [Roughness(1.0, ASSUMED_ALONG)] * len(stated)


def greatest_rms(route: Route, within_model: bool) -> float:
    """That which the route's walls may have or, if `within_model`, that up to which the model of roughness holds."""
    limits = [_MOST_RMS]
    for stretch, pattern in zip(route.stretches, _patterns(route), strict=True):
        if pattern:
            left, bottom, right, top = stretch.guide.section.bounds
            most = MOST_RMS * min(right - left, top - bottom)
            if within_model:
                steepest = STEEPEST_WALL * min(pattern.along, pattern.around) / math.sqrt(2)
                most = min(most, steepest, DEEPEST_WALL * math.sqrt(stretch.guide.section.area))
            limits.append(0.99 * most / pattern.rms)  # so that it may be rounded up
    return min(limits)


def roughnesses(most: float, wavelength: float) -> np.ndarray:
    """The values of the rms that are tried, from a smooth wall up to `most`."""
    least = min(max(_LEAST_PHASE * wavelength, most / 100), most / 4)
    return np.append(0, np.geomspace(least, most, 1 + math.ceil(math.log(most / least, _RMS_STEP))))


def with_walls(route: Route, frequency: float, values: dict[str, float]) -> Route:
    """The route with these `values` of some of its parameters. Like roughness, clutter keeps its proportions."""
    stretches, clutter = [], _mean(route, (stretch.clutter_db_per_km for stretch in route.stretches))
    for stretch, pattern in zip(route.stretches, _patterns(route), strict=True):
        if "rms" in values and pattern:
            stretch = replace(stretch, roughness=replace(pattern, rms=values["rms"] * pattern.rms))
        if "clutter_db_per_km" in values:
            share = stretch.clutter_db_per_km / clutter if clutter else 1
            stretch = replace(stretch, clutter_db_per_km=float(f"{share * values['clutter_db_per_km']:.6g}"))
        if "eps_r" in values and (material := _dielectric(stretch, frequency)):
            # The wall keeps the conductivity that it has at this frequency.
            sigma = abs(material.permittivity(frequency).imag) * 2 * math.pi * frequency * epsilon_0
            changed = Material(eps_r=values["eps_r"], sigma=float(f"{sigma:.6g}"), mu_r=material.mu_r)
            wall = replace(plain_wall(stretch.guide), **{_surface(stretch): changed})  # type: ignore[type-var]
            stretch = replace(stretch, guide=replace(stretch.guide, wall=wall))
        stretches.append(stretch)
    return Route(stretches, route.obstacles)


def _surface(stretch: Stretch) -> str:
    return "lining" if isinstance(plain_wall(stretch.guide), Lined) else "material"


def _dielectric(stretch: Stretch, frequency: float) -> Material | None:
    """The material at the wall's surface, if it has one whose permittivity matters, as that of a metal does not."""
    material = getattr(plain_wall(stretch.guide), _surface(stretch), None)
    eps = material.permittivity(frequency) if isinstance(material, Material) else 0j
    return material if eps.real > 0 and abs(eps.imag) < _MOST_DIELECTRIC_LOSS else None
