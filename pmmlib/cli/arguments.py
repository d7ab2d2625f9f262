"""The options of the command."""

import argparse
import re
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import Any, NoReturn

from ..profiles.units import METRES
from ..solve import MAX_COUNT
from . import quantities
from .problem import MATERIALS, MODELS, SHAPES

_TUNNEL = "--shape arch --width 4 --height 3.5 --eps-r 6 --sigma 0.01 -f 900MHz"
_UNITS = "A length is in metres, unless it ends in mm, cm, km, ft or in."


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(re.sub(r"^argument (-\w/)?", "", message))


class _Options:
    """Adds options to a parser, and notes those whose values may come as several words."""

    def __init__(self, parser: argparse.ArgumentParser, measured: set[str]) -> None:
        self._parser, self._measured = parser, measured

    def group(self, title: str) -> None:
        self.plain = self._parser.add_argument_group(title).add_argument

    def quantity(self, flags: str, read: Callable[[str], object], meta: str, text: str, **more: Any) -> None:
        def convert(value: str) -> object:
            try:
                return read(value)
            except ValueError as error:
                raise argparse.ArgumentTypeError(str(error)) from None

        self._measured.update(flags.split())
        self.plain(*flags.split(), type=convert, metavar=meta, help=text, **more)


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The options in `argv`. Raise a `ValueError` if they are wrong."""
    parser = _Parser(prog="pmmlib", description="Modes and radio links in tunnels.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"pmmlib {version()}")
    commands, measured = parser.add_subparsers(dest="command", title="commands"), set[str]()
    for name, text, example, add_own in (
        ("modes", "list the lowest modes and their losses", "--count 6", _modes),
        ("link", "predict the gain between two antennas", "--tx -1,0.5 --rx 0,-0.3 --budget 120", _link),
    ):
        command = commands.add_parser(
            name,
            help=text,
            usage="%(prog)s (--shape NAME ... | --profile FILE) (--material NAME | --eps-r X --sigma X)\n"
            f"         -f FREQUENCY {'--tx X,Y --rx X,Y ' * (name == 'link')}[options]",
            description=f"{text.capitalize()}.\n{_UNITS}",
            epilog=f"example:\n  pmmlib {name} {_TUNNEL} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        options = _Options(command, measured)
        for add in (_section, _walls, _frequency, add_own, _files):
            add(options)
    parsed = parser.parse_args(_joined(argv, measured))
    if parsed.command is None:
        raise ValueError("give a command, modes or link; 'pmmlib link --help' has an example")
    if missing := [f"--{name}" for name in ("frequency", "tx", "rx") if getattr(parsed, name, 0) is None]:
        raise ValueError(f"give {' and '.join(missing)}; 'pmmlib {parsed.command} --help' has an example")
    return parsed


def version() -> str:
    try:
        return metadata.version("pmmlib")
    except metadata.PackageNotFoundError:
        return "unknown"


def _joined(argv: Sequence[str], measured: set[str]) -> list[str]:
    """Tie each quantity to its option. argparse would split `2.4 GHz`, and take `-2,1` for an option."""
    words: list[str] = []
    for word in argv:
        flag, equals, _ = words[-1].partition("=") if words else ("", "", "")
        if flag in measured and not re.match("-[-a-zA-Z]", word):
            words[-1] += (" " if equals else "=") + word
        else:
            words.append(word)
    return words


def _section(add: _Options) -> None:
    add.group("section: a shape, centred on the origin, or a profile file")
    add.plain("--shape", type=str.lower, choices=SHAPES, metavar="NAME", help=", ".join(SHAPES))
    add.quantity("--width", quantities.size, "LENGTH", "full width of a rectangle, arch or ellipse")
    add.quantity("--height", quantities.size, "LENGTH", "full height of any shape but a circle")
    add.quantity("--radius", quantities.size, "LENGTH", "of a circle or horseshoe")
    add.plain("--profile", metavar="FILE", help="points (text, CSV, xlsx) or a DXF drawing")
    add.plain("--units", type=str.lower, choices=METRES, help="of the file; by default its own, or metres")


def _walls(add: _Options) -> None:
    add.group("walls: a named material, or its constants")
    add.plain("--material", metavar="NAME", help=", ".join(MATERIALS))
    add.quantity("--eps-r", quantities.ratio, "X", "relative permittivity (default 1)")
    add.quantity("--sigma", quantities.conductivity, "X", "conductivity in S/m (default 0)")
    add.plain("--floor-material", metavar="NAME", help="for a floor that differs from the walls")
    add.quantity("--floor-eps-r", quantities.ratio, "X", "likewise")
    add.quantity("--floor-sigma", quantities.conductivity, "X", "likewise")
    text = "the default, grazing, suits rock, concrete and metal"
    add.plain("--wall-model", type=str.lower, choices=MODELS, default="grazing", help=text)


def _frequency(add: _Options) -> None:
    add.group("what to compute")
    add.quantity("-f --frequency", quantities.frequency, "FREQUENCY", "such as 900MHz, 2.4 GHz or 9e8")


def _modes(add: _Options) -> None:
    add.quantity("--count", quantities.count, "N", f"of modes, up to {MAX_COUNT} (default 10)", default=10)
    add.quantity("--tolerance", quantities.ratio, "X", "relative error of k_rho to aim for")


def _link(add: _Options) -> None:
    add.quantity("--tx", quantities.point, "X,Y", "the transmitter, in the section's coordinates; y is up")
    add.quantity("--rx", quantities.point, "X,Y", "the receiver")
    add.plain(
        "--polarization",
        "--polarisation",
        type=str.lower,
        choices=("vertical", "horizontal"),
        default="vertical",
        metavar="NAME",
        help="of both antennas: vertical (default) or horizontal",
    )
    length = quantities.distance
    add.quantity("--from", length, "LENGTH", "nearest distance (default a tenth of --to)", dest="start")
    add.quantity("--to", length, "LENGTH", "farthest distance (default 1km)", dest="stop", default=1e3)
    add.quantity("--step", length, "LENGTH", "between distances (default about a thousandth of the span)")
    add.quantity("--budget", quantities.decibels, "DB", "the greatest path loss allowed: prints the range")
    add.quantity("--max-modes", quantities.count, "N", f"up to {MAX_COUNT} (default 1500)", default=1500)


def _files(add: _Options) -> None:
    add.group("output files")
    add.plain("--csv", metavar="FILE", help="every row; - prints it in place of the table")
    add.plain("--json", metavar="FILE", help="inputs, rows and warnings; - likewise")
    add.plain("--figure", metavar="FILE", help="a picture: .png, .svg or .pdf")
