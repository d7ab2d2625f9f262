"""The TOML of a route file: from its text to entries, whose errors name their keys, and from tables back to text."""

from __future__ import annotations

import difflib
import json
import math
import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from ..._io.text import as_text
from ..._util import quantities

MAX_BYTES = 50_000_000
"""The largest route file. A thousand stretches, each with a fitted section of its own, take about a tenth of it."""

_WIDTH = 88  # a longer list is written on several lines
_MOST_SHOWN = 70  # characters of a faulty line or value that a message shows
_MOST_LISTED = 30  # choices that a message lists
_HINTS = {  # the usual slips, by what the faulty line looks like
    r"[“”‘’„]": 'Use straight quotes, as in "500 m"',
    r'"[^"]*\\': "Write a path with / between its folders",
    r"^[^=]*=\s*[-+]?\d+,\d": "Write numbers with a decimal point and no commas",
    r"=\s*[-+]?\.\d": "Write a zero before the decimal point",
    r"=\s*(True|False|TRUE|FALSE|(?i:yes|no))\b": "Write true or false, in lower case",
    r"=\s*[-+]?[\d.]+\s*(?![eE][-+]?\d)[a-zA-Z+]|=\s*(?!true|false|inf)[a-zA-Z]": (
        'Put quotes round a name, or a number with a unit, as in "500 m"'
    ),
    r"^\s*\[(stretch|obstacle)\]": "Start each stretch or obstacle with double brackets, as in [[stretch]]",
    r"^[^=\[]*$": "Write each line as key = value, and start a comment with #",
}

_Value = TypeVar("_Value")


def tables_of(path: Path) -> dict[str, Any]:
    """The content of a TOML file."""
    with path.open("rb") as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"it is above the limit of {MAX_BYTES // 10**6} MB for a route file")
    text = as_text(data).lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise ValueError("it is a binary file, but a route file is TOML text")
    text = re.sub(r"\r+\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(_explained(str(error), text)) from None
    except RecursionError:
        raise ValueError("its brackets are nested too deeply for a route file") from None


def _explained(message: str, text: str) -> str:
    """The parser's `message`, with the line that it points at, and a hint if the slip is a usual one."""
    lines, place = text.rstrip().split("\n"), re.search(r" \(at (?:line (\d+).*|end of document)\)$", message)
    if not place:
        return f"it is not valid TOML: {message}"
    number = min(int(place[1] or len(lines)), len(lines))
    line, cause = lines[number - 1].strip()[:_MOST_SHOWN], message[: place.start()]
    if cause.startswith("Cannot overwrite"):
        cause = "its key is given twice"
    hint = next((f". {hint}" for slip, hint in _HINTS.items() if re.search(slip, line.partition("#")[0])), "")
    return f"line {number}, {line!a}, is not valid TOML: {cause[0].lower()}{cause[1:]}{hint}"


class _EntryError(ValueError):
    """An error whose message already names its key."""


@dataclass(frozen=True)
class Entry:
    """A `value` of the file, and its `key`, such as "stretch 2: roughness.rms"."""

    value: Any
    key: str = ""

    def fail(self, cause: str) -> NoReturn:
        message = f"{self.key.rstrip(': ')}: {cause}" if self.key else cause
        raise _EntryError(message.encode("ascii", "backslashreplace").decode())  # so that any console can print it

    def refuse(self, wanted: str) -> NoReturn:
        self.fail(f"give {wanted}, not {self.value!a:.{_MOST_SHOWN}}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this key in front of the errors that the library raises inside."""
        try:
            yield
        except _EntryError:
            raise
        except (ValueError, OverflowError, FileNotFoundError) as error:
            self.fail(str(error))

    def __contains__(self, name: str) -> bool:
        return name in self.value

    def __getitem__(self, name: str) -> Entry:
        if name not in self.value:
            self.fail(f"the key {name} is missing")
        joint = "" if not self.key or self.key.endswith(" ") else "."
        return Entry(self.value[name], self.key + joint + ascii(name)[1:-1])

    def spelt(self, name: str) -> str:
        """The key `name` of this table, as a message should call it. The command gives its flag instead."""
        return name

    def only(self, keys: Collection[str], cause: str) -> None:
        """Refuse any other key than these, for a `cause` in which {} stands for that key."""
        for name in self.names():
            if name not in keys:
                self[name].fail(cause.format(self.spelt(name)))

    def table(self, keys: Collection[str]) -> Entry:
        """This entry, if it is a table that has none but these `keys`."""
        for name in self.names():
            if name not in keys:
                self.fail(f"unknown key {name!a}; {suggestion(name, keys)}")
        return self

    def names(self) -> list[str]:
        """The keys of a table."""
        if not isinstance(self.value, dict):
            self.refuse("a table of keys and values")
        return list(self.value)

    def listed(self, word: str = "") -> list[Entry]:
        """The members of a list, counted from 1, and called by `word` if one is given."""
        if not isinstance(self.value, list):
            self.refuse(f"each under [[{word}]], with double brackets" if word else "a list in square brackets")
        form = f"{word} {{}}: " if word else self.key.replace("{", "{{").replace("}", "}}") + "[{}]"
        return [Entry(member, form.format(number)) for number, member in enumerate(self.value, start=1)]

    def text(self) -> str:
        if not isinstance(self.value, str):
            self.refuse("a name in quotes")
        return self.value

    def choice(self, choices: Collection[str]) -> str:
        """One of the `choices`, in any case."""
        if (word := plain(self.text())) not in choices:
            self.fail(f"{self.value!a} is unknown; {suggestion(word, choices)}")
        return word

    def number(self) -> float:
        """A finite number that has no unit."""
        try:
            number = math.nan if isinstance(self.value, bool) else float(self.value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            self.refuse("a finite number")
        return number

    def quantity(self, read: Callable[[str], _Value]) -> _Value:
        """A number in SI, or a text with its unit, as one of the parsers in `quantities` reads it."""
        if isinstance(self.value, bool) or not isinstance(self.value, str | int | float):
            self.refuse("a number, or a number with its unit in quotes")
        with self.blamed():
            return read(str(self.value))

    def length(self) -> float:
        """Metres, of either sign."""
        return self.quantity(quantities.coordinate) if isinstance(self.value, str) else self.number()

    def boolean(self) -> bool:
        return self.value if isinstance(self.value, bool) else self.refuse("true or false, without quotes")

    def says(self, *words: str) -> bool:
        """Whether it is one of these words, in any case."""
        return isinstance(self.value, str) and plain(self.value) in words

    def is_infinite(self) -> bool:
        return self.value == math.inf or self.says("inf", "infinity")

    def point(self) -> complex:
        """x + jy in metres, from [x, y]."""
        if isinstance(self.value, str):
            return complex(*self.quantity(quantities.point))
        if not isinstance(self.value, list) or len(self.value) != 2:
            self.refuse("a point as [x, y]")
        x, y = (member.length() for member in self.listed())
        return complex(x, y) if max(abs(x), abs(y)) <= quantities.LARGEST else self.refuse("a nearer point")


def plain(name: str) -> str:
    """A built-in name as the format spells it."""
    return name.strip().lower().replace("-", "_").replace(" ", "_")


def suggestion(wrong: str, choices: Collection[str]) -> str:
    """The choice that was probably meant, or else all of them."""
    if close := difflib.get_close_matches(wrong.lower(), choices, n=1, cutoff=0.7):
        return f"did you mean {close[0]!a}?"
    listed = ", ".join(ascii(choice)[1:-1] for choice in list(choices)[:_MOST_LISTED])
    return f"choose from {listed}" if choices else "the file defines none"


def keys_text(table: Mapping[str, Any]) -> str:
    """The lines of a table of TOML, without its heading."""
    return "\n".join(f"{key} = {_value_text(value, len(key) + 3)}" for key, value in table.items())


def _value_text(value: object, column: int = 0, indent: str = "") -> str:
    if isinstance(value, str | bool):
        return json.dumps(value)
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value_text(part)}" for key, part in value.items()) + " }"
    if not isinstance(value, list):
        return repr(value)
    parts = [_value_text(part, indent=indent + "    ") for part in value]
    if column + len(one_line := f"[{', '.join(parts)}]") <= _WIDTH:
        return one_line
    return "[\n" + "".join(f"{indent}    {part},\n" for part in parts) + f"{indent}]"


def metres(value: float) -> str | float:
    """A length for a file: exact, and with its unit wherever the parsers take one."""
    return f"{value!r}".removesuffix(".0") + " m" if abs(value) < quantities.LARGEST else value


def pair(point: complex) -> list[float]:
    """A point for a file."""
    return [float(point.real), float(point.imag)]
