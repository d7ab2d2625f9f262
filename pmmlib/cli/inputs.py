"""The options that give a guide, a route or two antennas. Each is made with a description for people and programs."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from .._util import quantities
from .._util.quantities import METRES, frequency_text
from ..geometry import Section
from ..materials import Material
from ..modes import MAX_COUNT
from ..profiles import FittedSection, read_section
from ..propagation import Antenna
from ..routes import Route
from ..routes.files import read_route_file
from ..routes.files.entries import Entry
from ..routes.files.parts import MODELS, PERFECT, SHAPES, WALL_NAMES, wall_from
from ..walls import Grazing, Impedance, Leontovich, Lined, Rytov, Wall
from ..waveguide import Waveguide
from .report import Options, flag_of, spare

GUIDE_USAGE = "(--shape NAME ... | --profile FILE) (--material NAME | --eps-r X --sigma X)"
GUIDE_EXAMPLE = "--shape arch --width 4 --height 3.5 --eps-r 6 --sigma 0.01"

_MATERIAL = ("material", "eps_r", "sigma", "mu_r")
_DEGREES = r"(deg|degrees?|\N{DEGREE SIGN})"
_Model = TypeVar("_Model", covariant=True)
_Data = dict[str, Any]


@dataclass(frozen=True)
class Described(Generic[_Model]):
    """A `model`, with `lines` of (heading, text) for people, `data` for programs, and a `title` for figures."""

    model: _Model
    lines: list[tuple[str, str]]
    data: _Data
    title: str = ""


def add_guide_options(add: Options) -> None:
    """Declare the options that `guide_of` reads."""
    add.group("section: a shape, centred on the origin, or a profile file")
    add.plain("--shape", type=str.lower, choices=SHAPES, metavar="NAME", help=", ".join(SHAPES))
    add.quantity("--width", quantities.size, "LENGTH", "full width of a rectangle, arch or ellipse")
    add.quantity("--height", quantities.size, "LENGTH", "full height of any shape but a circle")
    add.quantity("--radius", quantities.size, "LENGTH", "of a circle or horseshoe")
    add.plain("--profile", metavar="FILE", help="points (text, CSV, xlsx) or a DXF drawing")
    add.plain("--units", type=str.lower, choices=METRES, help="of the file; by default its own, or metres")
    add.plain("--layer", metavar="NAME", help="the layer of a drawing that holds the wall")
    add.quantity("--inside", quantities.point, "X,Y", "a point in the tunnel, to choose among a drawing's loops")
    add.plain("--mirror", action="store_true", default=None, help="the file holds half of a symmetric section")
    add.plain("--index", type=int, metavar="N", help="which of the file's sections to take, from 0")
    add.plain("--columns", type=names, metavar="X,Y", help="the headings or the numbers of the table's x and y")
    add_wall_options(add)


def names(text: str) -> list[str]:
    """The columns that an option names, parted by commas."""
    return [name.strip() for name in text.split(",")]


def column_lines(columns: Mapping[str, str]) -> list[tuple[str, str]]:
    """The lines of a report that say which columns of a table were read."""
    return [("" if i else "Read", f"{name} from {column}") for i, (name, column) in enumerate(columns.items())]


def given_guide_options(options: Namespace) -> list[str]:
    """The flags of those that were given, with other than their default values."""
    add_guide_options(Options(parser := ArgumentParser(), set()))
    defaults = vars(parser.parse_args([]))
    return [flag_of(name) for name, default in defaults.items() if getattr(options, name) != default]


def guide_of(options: Namespace) -> Described[Waveguide]:
    """The guide that the options state, at their frequency."""
    (wall, floor), (section, name, section_data) = walls_of(options), _section(options)
    wall_text, wall_data = _described_wall(wall, options, "")
    floor_text, floor_data = ("", None) if floor is None else _described_wall(floor, options, "floor_")
    left, bottom, right, top = (round(edge, 3) + 0.0 for edge in section.bounds)
    frequency = frequency_text(options.frequency)
    lines = [
        ("Section", name),
        *column_lines(section.columns),
        ("Extent", f"x from {left:.10g} to {right:.10g} m, y from {bottom:.10g} to {top:.10g} m"),
        ("Fit", section.summary if isinstance(section, FittedSection) else ""),
        ("Walls", wall_text),
        ("Floor", floor_text),
        ("Frequency", frequency),
    ]
    section_data |= {"area_m2": section.area, "bounds_m": section.bounds, "fit": _fit_data(section)}
    data = {"frequency_hz": options.frequency, "section": section_data, "wall": wall_data, "floor": floor_data}
    return Described(Waveguide(section, wall, floor=floor), lines, data, f"{name}, at {frequency}")


def _section(options: Namespace) -> tuple[Section, str, _Data]:
    sizes = _given(options, ("width", "radius", "height"))
    choices = _given(options, ("layer", "inside", "mirror", "index", "columns"))
    if (options.shape is None) == (options.profile is None):
        raise ValueError("give the section as either --shape or --profile")
    if options.profile is not None:
        if sizes:
            raise ValueError(f"--{next(iter(sizes))} goes with --shape, not with --profile")
        name = Path(options.profile).name
        section = read_section(options.profile, options.units, **choices)
        return section, name, {"profile": name, "units": options.units, **choices, "read": dict(section.columns)}
    if choices:
        raise ValueError(f"--{next(iter(choices))} goes with --profile, not with --shape")
    if options.units:
        raise ValueError("--units goes with --profile; give a length its own unit, as in --height 12ft")
    make, needed = SHAPES[options.shape]
    if set(sizes) != set(needed):
        raise ValueError(f"--shape {options.shape} takes {' and '.join('--' + key for key in needed)} only")
    name = ", ".join([options.shape, *(f"{key} {value:g} m" for key, value in sizes.items())])
    return make(**sizes), name, {"shape": options.shape} | {f"{key}_m": sizes[key] for key in needed}


def _fit_data(section: Section) -> _Data | None:
    if not isinstance(section, FittedSection):
        return None
    report = section.report
    counts = {"kept": len(report.kept), "set_aside": len(report.set_aside)}
    return counts | {"deviation_m": report.deviation, "max_deviation_m": report.max_deviation, "gap_m": report.gap}


def _given(options: Namespace, keys: Iterable[str], prefix: str = "") -> _Data:
    """The values of those options that were given, whose names are these `keys` after a `prefix`."""
    return {key: value for key in keys if (value := getattr(options, prefix + key)) is not None}


def add_wall_options(add: Options) -> None:
    """Declare the options that `walls_of` reads. They are the keys of a wall in a route file."""
    add.group("walls: a named material or its constants, perhaps behind a lining; or two impedances")
    _add_wall(add, "", lambda text: text)
    text = "the default, grazing, suits rock, concrete and metal"
    add.plain("--wall-model", type=str.lower, choices=MODELS, default="grazing", help=text)
    add.group("floor: the same options, if it differs from the walls")
    _add_wall(add, "floor-", lambda text: "")


def _add_wall(add: Options, prefix: str, said: Callable[[str], str]) -> None:
    add.plain(f"--{prefix}material", metavar="NAME", help=said(", ".join(WALL_NAMES)))
    add.quantity(f"--{prefix}eps-r", quantities.ratio, "X", said("relative permittivity (default 1)"))
    add.quantity(f"--{prefix}sigma", quantities.conductivity, "X", said("conductivity in S/m (default 0)"))
    add.quantity(f"--{prefix}mu-r", quantities.ratio, "X", said("relative permeability (default 1)"))
    add.quantity(f"--{prefix}lining-thickness", quantities.thickness, "LENGTH", said("of a layer over that material"))
    add.plain(f"--{prefix}lining-material", metavar="NAME", help=said("the layer's material"))
    add.quantity(f"--{prefix}lining-eps-r", quantities.ratio, "X", said("or its constants"))
    add.quantity(f"--{prefix}lining-sigma", quantities.conductivity, "X", "")
    add.quantity(f"--{prefix}lining-mu-r", quantities.ratio, "X", "")
    add.quantity(f"--{prefix}z-z", quantities.impedance, "OHMS", said("met by a current along the guide, as 2+150j"))
    add.quantity(f"--{prefix}z-tau", quantities.impedance, "OHMS", said("met by a current round the guide"))


@dataclass(frozen=True)
class _OptionEntry(Entry):
    """The options whose names start with `prefix`, as a table of a route file. Its errors name their flags."""

    prefix: str = ""

    def spelt(self, name: str) -> str:
        return {"model": "--wall-model", "lining": "a lining"}.get(name) or flag_of(self.prefix + name)

    def __getitem__(self, name: str) -> Entry:
        if name == "thickness" and name not in self:
            self.fail(f"a lining needs its {self.spelt(name)}")
        if name not in self:  # the only other keys that a wall can lack
            self.fail(f"give both {self.spelt('z_z')} and {self.spelt('z_tau')}")
        return _OptionEntry(self.value[name], "" if name == "lining" else self.spelt(name), f"{self.prefix}{name}_")

    def quantity(self, read: Callable[[str], Any]) -> Any:
        return self.value  # argparse has read it


def walls_of(options: Namespace) -> tuple[Wall, Wall | None]:
    """The walls, and the floor if any option speaks of it."""
    if (wall := _wall(options, "")) is None:
        raise ValueError("give the walls' --material, or their --eps-r and --sigma, or their --z-z and --z-tau")
    return wall, _wall(options, "floor_")


def _wall(options: Namespace, prefix: str) -> Wall | None:
    table = _given(options, (*_MATERIAL, "z_z", "z_tau"), prefix)
    if lining := _given(options, (*_MATERIAL, "thickness"), f"{prefix}lining_"):
        table["lining"] = lining
    return wall_from(_OptionEntry(table, prefix=prefix), options.wall_model) if table else None


def _described_wall(wall: Wall, options: Namespace, prefix: str) -> tuple[str, _Data]:
    if isinstance(wall, Grazing | Leontovich | Rytov):
        text, data = _described_material(wall.material, options, prefix)
        return f"{text} ({options.wall_model} model)", {"model": options.wall_model, **data}
    if isinstance(wall, Lined):
        text, data = _described_material(wall.backing, options, prefix)
        lining_text, lining = _described_material(wall.lining, options, f"{prefix}lining_")
        data = {"model": "lined", **data, "lining": {**lining, "thickness_m": wall.thickness}}
        return f"{wall.thickness:g} m of {lining_text}, over {text}", data
    if isinstance(wall, Impedance):
        data = {"model": "impedance", "material": None, "eps_r": None, "sigma_s_per_m": None, "mu_r": None}
        data |= {"z_z_ohm": [wall.z_z.real, wall.z_z.imag], "z_tau_ohm": [wall.z_tau.real, wall.z_tau.imag]}
        return f"z_z {wall.z_z:.4g} ohms, z_tau {wall.z_tau:.4g} ohms", data
    return "perfect conductor", {"model": PERFECT}


def _described_material(material: Material, options: Namespace, prefix: str) -> tuple[str, _Data]:
    # A named material's constants depend on the frequency. The imaginary part is proportional to sigma.
    eps, unit = (one.permittivity(options.frequency) for one in (material, Material(sigma=1)))
    name, sigma = getattr(options, f"{prefix}material"), float(f"{abs(eps.imag / unit.imag):.12g}")
    text = f"{name + ', ' if name else ''}eps_r {eps.real:.4g}, sigma {sigma:.4g} S/m"
    if material.mu_r != 1:
        text += f", mu_r {material.mu_r:.4g}"
    return text, {"material": name, "eps_r": eps.real, "sigma_s_per_m": sigma, "mu_r": material.mu_r}


def route_of(options: Namespace) -> Described[Route]:
    """The route in the file `options.route`, at their frequency."""
    route, profiles = read_route_file(options.route)
    spare(profiles, options)
    name, frequency = Path(options.route).name, frequency_text(options.frequency)
    counts = {
        "stretches": len(route.stretches),
        "bends": sum(stretch.radius is not None for stretch in route.stretches),
        "sections": len({stretch.guide.section for stretch in route.stretches}),
        "obstacles": len(route.obstacles),
    }
    parts = ", ".join(f"{word} {count}" for word, count in counts.items() if count)
    lines = [("Route", f"{name}, {route.length:.8g} m long ({parts})"), ("Frequency", frequency)]
    data = {"frequency_hz": options.frequency, "route": {"file": name, "length_m": route.length, **counts}}
    return Described(route, lines, data, f"{name}, at {frequency}")


def add_frequency(add: Options) -> None:
    """Open the group of options on what to compute, with the frequency."""
    add.group("what to compute")
    add.quantity("-f --frequency", quantities.frequency, "FREQUENCY", "such as 900MHz, 2.4 GHz or 9e8")


def add_radio_options(add: Options) -> None:
    """Declare the antennas, and open the group on what to compute. Each property has an option for each end too."""
    add.group("antennas (put tx- or rx- before a name for one end, as in --rx-polarization 45)")
    add.quantity("--tx", quantities.point, "X,Y", "the transmitter, in the section's coordinates; y is up")
    add.quantity("--rx", quantities.point, "X,Y", "the receiver")
    ways = "vertical (default), horizontal, or degrees from that"
    for names, read, meta, text, default in (
        ("polarization polarisation", _polarization, "WAY", ways, "vertical"),
        ("beamwidth", _beamwidth, "DEGREES", "at half power, of a beam along the tunnel (default none)", None),
        ("gain-dbi", _gain, "DBI", "of each antenna, added to the path gain (default 0)", 0.0),
    ):
        add.quantity(" ".join(f"--{name}" for name in names.split()), read, meta, text, default=default)
        for end in ("tx", "rx"):
            add.quantity(" ".join(f"--{end}-{name}" for name in names.split()), read, meta, SUPPRESS)
    add_frequency(add)
    add.quantity("--max-modes", quantities.count, "N", f"up to {MAX_COUNT} (default 1500)", default=1500)


def _polarization(text: str) -> str | float:
    if (name := text.strip().lower()) in ("vertical", "horizontal"):
        return name
    return quantities.signed(text, _DEGREES, "vertical, horizontal or an angle in degrees, such as 45")


def _beamwidth(text: str) -> float:
    if (degrees := quantities.signed(text, _DEGREES, "an angle in degrees, such as 12")) <= 0:
        raise ValueError(f"{text!r} must be above zero")
    return degrees


def _gain(text: str) -> float:
    return quantities.signed(text, "dbi?", "a gain such as 23 or 23dBi")


def antennas_of(options: Namespace, tx_at: float | None = None) -> Described[tuple[Antenna, Antenna]]:
    """The transmitter and the receiver. The description includes the chainage `tx_at`, if there is one."""
    tx, rx = _antenna(options, "tx"), _antenna(options, "rx")
    lines = [("Antennas", _antenna_text("tx", tx)), ("", _antenna_text("rx", rx))]
    data = {"tx_m": options.tx, "rx_m": options.rx, "polarization": options.polarization}
    for key, one in ("tx_antenna", tx), ("rx_antenna", rx):
        data[key] = {"polarization": one.polarization, "beamwidth_deg": one.beamwidth, "gain_dbi": one.gain_dbi}
    if tx_at is not None:
        lines.append(("", f"tx at chainage {tx_at:.10g} m"))
        data["tx_at_m"] = tx_at
    return Described((tx, rx), lines, data | {"max_modes": options.max_modes})


def _antenna(options: Namespace, end: str) -> Antenna:
    """An option for this `end` wins over the one for both."""
    keys = ("polarization", "beamwidth", "gain_dbi")
    return Antenna(*getattr(options, end), **_given(options, keys) | _given(options, keys, f"{end}_"))


def _antenna_text(end: str, antenna: Antenna) -> str:
    way = antenna.polarization
    parts = [way if isinstance(way, str) else f"{way:g} degrees from the horizontal"]
    parts += [f"beamwidth {antenna.beamwidth:g} degrees"] if antenna.beamwidth else []
    parts += [f"{antenna.gain_dbi:g} dBi"] if antenna.gain_dbi else []
    return f"{end} ({antenna.x:.10g}, {antenna.y:.10g}) m, {', '.join(parts)}"
