"""One run of the command: parse the options, check the outputs, do the work, write the files, and print."""

import argparse
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from .._util.files import write
from .._util.warnings import readable, withheld
from .link import LINK
from .modes import MODES
from .report import Options, add_output_options, destinations, flag_of, one_line, version
from .routes import CALIBRATE, PLAN, SURVEY

_COMMANDS = {command.name: command for command in (MODES, LINK, PLAN, SURVEY, CALIBRATE)}
_UNITS = "A length is in metres, unless it ends in mm, cm, km, ft or in."

# The library's messages name its arguments. Here they must name the options.
_OPTIONS = {
    r"\bmax_modes\b": "--max-modes",
    r"^(tx|rx|count|tolerance|frequency|layer|inside|index|sites|step)\b": r"--\1",
    r"\b(with|give) (columns|index|transmitter|units)": r"\1 --\2",
    r"^(columns?|transmitter)(?= must| is '| names| chooses)": r"--\1",
    r"columns names them": "--columns names them",
    r"\bchainage_units": "--chainage-units",
    r"\bfloor_db": "--floor-db",
    r"of the route as start": "of the route as --start",
    r"^fit_permittivity\b": "--fit-permittivity",
    r"\bfit_clutter\b": "--fit-clutter",
    r"^tx_at\b": "--tx-at",
    r"^budget_db\b": "--budget",
    r"with layer=": "with --layer",
    r"with inside=\(x, y\)": "with --inside X,Y",
    r"give mirror=True": "give --mirror",
    r"give the units": "give --units",
    r"; see mode\.error": "",
}


def run(argv: Sequence[str]) -> int:
    """Run the command with these arguments, and return its exit status."""
    try:
        with withheld() as warnings:
            try:
                text = _work(parse(argv), warnings)
            finally:
                for warning in warnings:
                    _tell("warning", warning)
        _print(text)
    except (ValueError, OSError, ImportError) as error:
        _tell("error", str(error))
        return 2
    except KeyboardInterrupt:
        _tell("error", "interrupted")
        return 130
    return 0


def _work(options: argparse.Namespace, warnings: list[str]) -> str:
    """Do the work, which adds to the `warnings`, and write the files. Return what is to be printed."""
    command = _COMMANDS[options.command]
    options.outputs = destinations(options, command)
    report = command.run(options)
    contents = report.files | ({} if options.figure is None else {"figure": report.picture(options.figure)})
    texts = {"csv": report.csv, "json": lambda: report.json(command.name, list(map(_worded, warnings)))}
    contents |= {kind: text().encode() for kind, text in texts.items() if kind in options.outputs}
    write({path: contents[kind] for kind, path in options.outputs.items()})
    return next((text for kind, text in texts.items() if getattr(options, kind) == "-"), report.text)()


def _worded(message: str) -> str:
    text = one_line(message)
    for pattern, option in _OPTIONS.items():
        text = re.sub(rf"{pattern}(?![\w.-])", option, text)
    return text


def _tell(kind: str, message: str) -> None:
    """Print on the standard error. If that is closed or broken, the results must still get out."""
    if sys.stderr is not None:  # or print would put it among the results
        with suppress(OSError, ValueError):
            print(readable(f"pmmlib: {kind}: {_worded(message)}", sys.stderr), file=sys.stderr)


def _print(text: str) -> None:
    try:
        print(readable(text, sys.stdout), end="", flush=True)
    except BrokenPipeError:
        pass  # the reader has had enough, as `head` does
    except OSError as error:
        raise OSError(f"cannot write the standard output: {error.strerror}") from None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(re.sub(r"^argument (-\w/)?", "", message))


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The options in `argv`. Raise a `ValueError` if they are wrong."""
    parser = _Parser(prog="pmmlib", description="Modes and radio links in tunnels.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"pmmlib {version()}")
    commands, measured = parser.add_subparsers(dest="command", title="commands"), set[str]()
    for command in _COMMANDS.values():
        own_parser = commands.add_parser(
            command.name,
            help=command.text,
            usage=f"%(prog)s {command.usage} [options]",
            description=f"{command.text[0].upper()}{command.text[1:]}.\n{_UNITS}",
            epilog=f"example:\n  pmmlib {command.name} {command.example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        options = Options(own_parser, measured)
        command.add_options(options)
        add_output_options(options)
    parsed = parser.parse_args(_joined(argv, measured))
    if parsed.command is None:
        *others, last = _COMMANDS
        raise ValueError(f"give a command: {', '.join(others)} or {last}; 'pmmlib link --help' has an example")
    if missing := [flag_of(name) for name in _COMMANDS[parsed.command].required if getattr(parsed, name) is None]:
        raise ValueError(f"give {' and '.join(missing)}; 'pmmlib {parsed.command} --help' has an example")
    return parsed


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
