"""From the coordinate system of a LAS file to metres on the ground, by pyproj.

Only units and map projections are undone. No datum is changed, so pyproj needs nothing from the network.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._io.columns import chosen_unit
from ..._util.checks import optional
from ..._util.warnings import warn

# The keys of GeoTIFF, and the value of the first for a map grid
_MODEL, _GEODETIC, _PROJECTED, _PLAN_UNIT, _VERTICAL, _HEIGHT_UNIT = 1024, 2048, 3072, 3076, 4096, 4099
_IS_PROJECTED = 1

_TRUE_TO_SCALE = 0.005  # a grid that stretches lengths by less is taken as it is. UTM stretches them by up to 0.001
_LOCAL = 100_000.0  # metres from the origin: nearer coordinates are a site's own, whatever grid the file names

Conversion = Callable[[np.ndarray], np.ndarray]


class _System(NamedTuple):
    """pyproj's `crs` for the plan, and the metres in a unit of the `plan` and of the `height`, negative for a depth."""

    crs: Any = None
    plan: float | None = None
    height: float | None = None


def conversion(header: Any, units: str | None, place: np.ndarray) -> Conversion:
    """What turns the coordinates of a file, which lie near `place`, into rows (east, north, up) in metres."""
    crs, plan, height = _stated_system(header, units)
    if crs and crs.is_geographic and not (plan or units):
        raise ValueError("it gives latitude and longitude: export it in a map grid, or give the units if it is in one")
    metres = np.array([chosen_unit(units, unit and abs(unit)) for unit in (plan, plan, height or plan)])
    metres[2] *= np.sign(height or 1)
    is_as_stated = crs and plan and np.isclose(metres[0], plan)
    if is_as_stated and (crs.is_projected or crs.is_geocentric) and np.linalg.norm(place * metres) > _LOCAL:
        to_utm = _to_utm(crs, place * metres)
        # The singular values of the Jacobian are the greatest and least scales. A negative determinant is a mirror.
        with np.errstate(invalid="ignore"):
            jacobian = np.diff(to_utm(place * metres + [[0, 0, 0], [1, 0, 0], [1, 1, 0]])[:, :2], axis=0)
        if not np.isfinite(jacobian).all():
            raise ValueError("its points lie outside its coordinate system: export the cloud again")
        stretch = abs(np.linalg.svdvals(jacobian) - 1).max()
        if crs.is_geocentric or stretch > _TRUE_TO_SCALE or np.linalg.det(jacobian) < 0:
            return lambda points: to_utm(points * metres)
    return lambda points: points * metres


def _to_utm(crs: Any, place: np.ndarray) -> Conversion:
    """From the coordinates of `crs`, in metres, to those of the UTM zone in which `place` lies."""
    pyproj, unit = optional("pyproj", "las"), crs.axis_info[0].unit_conversion_factor
    own = np.array([unit, unit, unit if crs.is_geocentric else 1])

    def onto(projection: str) -> Conversion:
        try:
            transformer = pyproj.Transformer.from_crs(crs, f"+proj={projection} +ellps=WGS84", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise ValueError("its map projection is unknown: export the cloud in another grid, such as UTM") from None
        return lambda points: np.column_stack(transformer.transform(*(points / own).T))

    longitude, latitude, _ = np.nan_to_num(onto("longlat")(place[None])[0])
    return onto(f"utm +zone={1 + int(longitude / 6 + 30) % 60}{' +south' if latitude < 0 else ''}")


def _stated_system(header: Any, units: str | None) -> _System:
    """That in well-known text (WKT) or in the keys of GeoTIFF. If the file has both, a flag says which rules."""
    records = [*header.vlrs, *(header.evlrs or [])]
    text = next(filter(None, (getattr(record, "string", "").strip("\0'\" ") for record in records)), "")
    keys = {key.id: key.value_offset for record in records for key in getattr(record, "geo_keys", [])}
    first, second = _from_keys(keys), _from_text(text)
    if header.global_encoding.wkt:
        first, second = second, first
    system = first if first.crs or first.plan or not any(second) else second
    if (text or keys.get(_PROJECTED)) and not (system.crs or system.plan or units):
        warn("the file's coordinate system is unknown, and was taken to be in metres: give the units if it is not")
    return system


def _from_keys(keys: dict[int, int]) -> _System:
    """A key for a unit overrides the unit of the system that a code names."""
    if not keys:
        return _System()
    known = optional("pyproj", "las").get_units_map("EPSG", "linear")
    metres = {int(unit.code): unit.conv_factor for unit in known.values()}
    is_projected = _PROJECTED in keys or keys.get(_MODEL) == _IS_PROJECTED
    system = _parsed(f"EPSG:{keys.get(_PROJECTED if is_projected else _GEODETIC)}")
    height = metres.get(keys.get(_HEIGHT_UNIT, 0)) or _parsed(f"EPSG:{keys.get(_VERTICAL)}").height
    return _System(system.crs, metres.get(keys.get(_PLAN_UNIT, 0)) or system.plan, height)


def _from_text(text: str) -> _System:
    """Many programs break the rules of WKT. Where pyproj finds no unit, it is the last in that part of the text."""
    plan, *height = re.split("VERT_?CR?S", text, maxsplit=1)
    system = _parsed(text) if text else _System()
    if "GEOGC" in plan and "PROJC" not in plan:
        return _parsed("EPSG:4326")  # latitude and longitude, on whatever datum
    return _System(system.crs, system.plan or _last_unit(plan), system.height or _last_unit("".join(height)))


def _last_unit(text: str) -> float | None:
    found = re.findall(r'\b(?:LENGTH)?UNIT\s*\["([^"]*)",\s*(\d+(?:\.\d*)?)', text)
    return _metres(found[-1][0], float(found[-1][1])) if found else None


def _metres(name: str, stated: float) -> float:
    """The length of a unit. Some programs name the foot, and give 1 for its length."""
    return 0.3048 if stated == 1 and re.search("(?i)foot|feet|ft", name) else stated


def _parsed(definition: str) -> _System:
    """What pyproj makes of a code or a text, which is nothing if it does not know it."""
    pyproj = optional("pyproj", "las")
    try:
        crs = pyproj.CRS(definition)
    except pyproj.exceptions.CRSError:
        return _System()
    metres = {axis.direction: _metres(axis.unit_name, axis.unit_conversion_factor) for axis in crs.axis_info}
    up, down = metres.pop("up", None), metres.pop("down", None)
    while crs.is_bound or crs.is_compound:  # without its shift of datum and its geoid
        crs = crs.source_crs if crs.is_bound else crs.sub_crs_list[0]
    return _System(crs, None if crs.is_geographic else next(iter(metres.values()), None), -down if down else up)
