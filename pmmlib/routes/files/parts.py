"""The parts of a route file: sections, materials, walls and roughness.

Each `..._from` reads one from its entry, and each `..._table` gives the table that it is written as.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from ..._util import quantities
from ..._util.quantities import METRES
from ...geometry import Arc, Arch, Circle, Ellipse, Horseshoe, Line, Outline, Polygon, Rectangle, Section, Spline
from ...geometry.pieces import FourierCurve, Piece, placed
from ...materials import Material
from ...profiles import read_section
from ...walls import Grazing, Impedance, Leontovich, Lined, PerfectConductor, Rytov, Wall
from ..stretch import Roughness
from .entries import Entry, metres, pair, plain, suggestion

SHAPES: dict[str, tuple[Callable[..., Section], tuple[str, ...]]] = {
    "arch": (Arch, ("width", "height")),
    "circle": (Circle, ("radius",)),
    "ellipse": (lambda width, height: Ellipse(width / 2, height / 2), ("width", "height")),
    "horseshoe": (Horseshoe, ("radius", "height")),
    "rectangle": (Rectangle, ("width", "height")),
}
"""What makes each named shape, and the sizes that it takes. The command has the same ones."""

_CENTRE = ("centre", "center")
_FORMS = {  # the key that marks each way of giving a section, and the keys that may go with it
    "shape": ("width", "height", "radius", *_CENTRE),
    "vertices": ("units", *_CENTRE),
    "profile": ("units", "layer", "inside", "mirror", "index", "columns", *_CENTRE),
    "pieces": (),
}
_PIECES = {
    "line": ("start", "end"),
    "arc": ("centre", "u", "v", "start", "stop"),
    "spline": ("degree", "knots", "points"),
    "fourier": ("orders", "coefficients"),
}
_MOST_DEGREE = 25  # of a spline. The library's own have 3 to 5, and a drawing's at most 11
_MOST_ORDER = 512  # of a Fourier series, as in Polar

MODELS: dict[str, Callable[[Material], Wall]] = {"grazing": Grazing, "leontovich": Leontovich, "rytov": Rytov}
"""The wall models that take one material. The command has the same ones."""

PERFECT = "perfect_conductor"
WALL_NAMES = tuple(sorted([*Material.names(), PERFECT]))
"""The names that stand for a wall without being defined."""

_CONSTANTS = ("eps_r", "sigma", "loss_tangent", "mu_r")
_MATERIAL = ("material", *_CONSTANTS)
_IMPEDANCES = ("z_z", "z_tau")


def section_from(entry: Entry, folder: Path) -> Section:
    """The section that a table describes. The name of a profile file is relative to `folder`."""
    entry.table(dict.fromkeys([*_FORMS, *(key for keys in _FORMS.values() for key in keys)]))
    if len(forms := [form for form in _FORMS if form in entry]) != 1:
        entry.fail(f"give exactly one of the keys {', '.join(_FORMS)}")
    entry.only((forms[0], *_FORMS[forms[0]]), f"it does not go with {forms[0]}")
    makers = {"shape": _shape, "vertices": _polygon, "profile": lambda table: _profile(table, folder)}
    with entry.blamed():
        section = Outline(map(_piece, entry["pieces"].listed())) if "pieces" in entry else makers[forms[0]](entry)
        return _centred(section, entry)


def profile_path(entry: Entry, folder: Path) -> Path:
    """The file that the key `profile` names. A backslash parts folders on every system."""
    if not entry.text().isprintable():
        entry.fail(f"{entry.value!a} is not the name of a file: write a path with / between its folders")
    return folder / Path(entry.value.replace("\\", "/")).expanduser()


def _shape(entry: Entry) -> Section:
    name = entry["shape"].choice(SHAPES)
    make, sizes = SHAPES[name]
    entry.only(("shape", *sizes, *_CENTRE), f"the shape {name} takes only {' and '.join(sizes)}")
    return make(**{key: entry[key].quantity(quantities.size) for key in sizes})


def _polygon(entry: Entry) -> Section:
    vertices = entry["vertices"].listed()
    points = np.array([pair(vertex.point()) for vertex in vertices])
    if "units" in entry:
        for vertex in vertices:
            if any(isinstance(part, str) for part in vertex.value):
                vertex.refuse("plain numbers, as the key units gives their unit")
        points *= METRES[entry["units"].choice(METRES)]
    polygon = Polygon(points)
    if "units" not in entry and (across := np.ptp(points, axis=0).max()) > quantities.MOST_BARE_SIZE:
        entry["vertices"].fail(f'the section would be {across:,g} m across: give their unit, as in units = "mm"')
    return polygon


def _profile(entry: Entry, folder: Path) -> Section:
    choices = {key: entry[key].value for key in ("layer", "mirror", "index", "columns") if key in entry}
    if "inside" in entry:
        choices["inside"] = pair(entry["inside"].point())
    units = entry["units"].choice(METRES) if "units" in entry else None
    path = profile_path(entry["profile"], folder)
    if not path.is_file():
        entry["profile"].fail(f"there is no file {str(path)!a}; the name is relative to the route file's folder")
    return read_section(path, units, **choices)


def _centred(section: Section, entry: Entry) -> Section:
    """The section, moved so that the middle of its bounding box lies at the `centre`, if the table gives one."""
    if not (keys := [key for key in _CENTRE if key in entry]):
        return section
    if len(keys) > 1:
        entry.fail("give centre or center, but not both")
    left, bottom, right, top = section.bounds
    shift = entry[keys[0]].point() - complex(left + right, bottom + top) / 2
    if all(isinstance(piece, Line) for piece in section.pieces):
        return Polygon(section.outline()[:-1] + pair(shift))
    return Outline(placed(piece, shift, 1) for piece in section.pieces)


def _piece(entry: Entry) -> Piece:
    entry.table(dict.fromkeys(["kind", *(key for keys in _PIECES.values() for key in keys)]))
    kind = entry["kind"].choice(_PIECES)
    entry.table(("kind", *_PIECES[kind]))
    if kind == "line":
        return Line(entry["start"].point(), entry["end"].point())
    with entry.blamed():
        return {"arc": _arc, "spline": _spline, "fourier": _fourier}[kind](entry)


def _arc(entry: Entry) -> Piece:
    start, stop = entry["start"].number(), entry["stop"].number()
    if not 0 < abs(stop - start) <= 2 * np.pi * (1 + 1e-6):
        entry["stop"].fail("an arc turns by more than nothing and at most 2*pi: start and stop are in radians")
    return Arc(entry["centre"].point(), entry["u"].point(), entry["v"].point(), start, stop)


def _spline(entry: Entry) -> Piece:
    if (degree := entry["degree"].number()) not in range(1, _MOST_DEGREE + 1):
        entry["degree"].refuse(f"a whole number from 1 to {_MOST_DEGREE}")
    knots = np.array([knot.number() for knot in entry["knots"].listed()])
    return Spline(BSpline(knots, np.array([point.point() for point in entry["points"].listed()]), int(degree)))


def _fourier(entry: Entry) -> Piece:
    orders = np.array([order.number() for order in entry["orders"].listed()])
    coefficients = np.array([point.point() for point in entry["coefficients"].listed()])
    if not 0 < len(orders) == len(coefficients):
        entry["coefficients"].fail("give one for each of the orders")
    if (orders % 1).any() or abs(orders).max() > _MOST_ORDER + 1:
        entry["orders"].refuse(f"whole numbers of at most {_MOST_ORDER + 1} in size")
    return FourierCurve(orders, coefficients)


def section_table(section: Section) -> dict[str, Any]:
    """The table that describes `section` exactly."""
    if type(section) is Ellipse:
        return {"shape": "ellipse", "width": metres(2 * section.a), "height": metres(2 * section.b)}
    for name, (make, sizes) in SHAPES.items():
        if type(section) is make:
            return {"shape": name} | {key: metres(getattr(section, key)) for key in sizes}
    if type(section) is Polygon:
        return {"vertices": section.vertices.tolist(), "units": "m"}
    return {"pieces": [_piece_table(piece) for piece in section.pieces]}


def _piece_table(piece: Piece) -> dict[str, Any]:
    if type(piece) is Line:
        return {"kind": "line", "start": pair(piece.start), "end": pair(piece.end)}
    if type(piece) is Arc:
        points = {key: pair(getattr(piece, key)) for key in ("centre", "u", "v")}
        return {"kind": "arc", **points, "start": float(piece.start), "stop": float(piece.stop)}
    if type(piece) is Spline:
        knots, points_of_spline = piece.spline.t.tolist(), [pair(point) for point in piece.spline.c]
        return {"kind": "spline", "degree": int(piece.spline.k), "knots": knots, "points": points_of_spline}
    if type(piece) is FourierCurve:
        orders = [int(order) for order in piece.orders]
        return {"kind": "fourier", "orders": orders, "coefficients": [pair(each) for each in piece.coefficients]}
    raise ValueError(f"its section has a piece of the class {type(piece).__name__}, which a route file cannot hold")


def material_from(entry: Entry) -> Material:
    """The filling, from a name, or from a table that has only the keys of a material."""
    return _named(entry) if isinstance(entry.value, str) else _material(entry.table(_MATERIAL), "filling")


def wall_from(entry: Entry, model: str = "grazing") -> Wall:
    """The wall of a table, or of a built-in material's name. A material takes `model`, unless the table names one."""
    if isinstance(entry.value, str):
        return PerfectConductor() if plain(entry.value) == PERFECT else MODELS[model](_named(entry))
    entry.table((*_MATERIAL, "model", "lining", *_IMPEDANCES))
    if any(key in entry for key in _IMPEDANCES):
        entry.only(_IMPEDANCES, f"give either {' and '.join(map(entry.spelt, _IMPEDANCES))}, or {{}}, but not both")
        return Impedance(*(entry[key].quantity(quantities.impedance) for key in _IMPEDANCES))
    model = entry["model"].choice(MODELS) if "model" in entry else model
    if "lining" in entry:
        lining = entry["lining"].table(("thickness", *_MATERIAL))
        thickness = lining["thickness"].quantity(quantities.thickness)
        if model != "grazing":
            entry.fail(f"a lining is always met at grazing incidence: leave out {entry.spelt('model')}")
        return Lined(_material(lining, "lining"), thickness, _material(entry, "material behind the lining"))
    if "material" in entry and plain(entry["material"].text()) == PERFECT:
        entry.only(["material"], "give either a perfect conductor, or {}, but not both")
        return PerfectConductor()
    return MODELS[model](_material(entry, "wall"))


def roughness_from(entry: Entry) -> Roughness:
    """The roughness of a table."""
    entry.table(("rms", "along", "around"))
    rms, along, around = entry["rms"].quantity(quantities.thickness), entry["along"].length(), None
    if "around" in entry:
        around = math.inf if entry["around"].is_infinite() else entry["around"].length()
    with entry.blamed():
        return Roughness(rms, along, around)


def _named(entry: Entry) -> Material:
    if plain(name := entry.text()) == PERFECT:
        entry.fail("this cannot be a perfect conductor, which only a bare wall can be; give a metal, as copper")
    try:
        return Material.named(name)
    except ValueError:
        entry.fail(f"{name!a} is not one of the built-in materials; {suggestion(name, WALL_NAMES)}")


def _material(entry: Entry, role: str) -> Material:
    constants = [key for key in _CONSTANTS if key in entry]
    material, eps_r, sigma = map(entry.spelt, ("material", "eps_r", "sigma"))
    if "material" in entry:
        if constants:
            entry[constants[0]].fail(f"give either {material} or its constants, but not both")
        return _named(entry["material"])
    if not constants:
        entry.fail(f"give the {role} as {material}, or as constants such as {eps_r} and {sigma}")
    values = {key: entry[key].number() for key in constants if key != "sigma"}
    if "sigma" in entry:
        values["sigma"] = entry["sigma"].quantity(quantities.conductivity)
    with entry.blamed():
        return Material(**values)


def material_table(material: Material) -> dict[str, Any]:
    """The keys that describe `material` exactly."""
    for name in Material.names():
        if material == Material.named(name):
            return {"material": name}
    if material.eps_r <= 0:
        raise ValueError(f"its material is {material!r}, but a route file can hold only a positive eps_r")
    if type(material) is not Material:
        raise ValueError(f"its material is of the class {type(material).__name__}, which a route file cannot hold")
    changed = [key for key in _CONSTANTS if key == "eps_r" or getattr(material, key) != getattr(Material(), key)]
    return {key: getattr(material, key) for key in changed}


def wall_table(wall: Wall) -> dict[str, Any]:
    """The table that describes `wall` exactly."""
    if type(wall) is PerfectConductor:
        return {"material": PERFECT}
    if type(wall) is Impedance:
        return {key: f"{z.real!r}{z.imag:+}j ohm" for key, z in zip(_IMPEDANCES, (wall.z_z, wall.z_tau), strict=True)}
    if type(wall) is Lined:
        lining = material_table(wall.lining) | {"thickness": metres(wall.thickness)}
        return material_table(wall.backing) | {"lining": lining}
    if isinstance(wall, Grazing | Leontovich | Rytov) and type(wall) in MODELS.values():
        return material_table(wall.material) | {"model": type(wall).__name__.lower()}
    raise ValueError(
        f"its wall is of the class {type(wall).__name__}, which a route file cannot hold. "
        "For one frequency, an Impedance can stand in for it"
    )


def roughness_table(roughness: Roughness) -> dict[str, Any]:
    """The table that describes `roughness` exactly."""
    around = {} if roughness.around == roughness.along else {"around": metres(roughness.around)}
    return {"rms": metres(roughness.rms), "along": metres(roughness.along), **around}
