"""Warnings of doubtful accuracy, which are both given to the user and kept as data.

Python's own way to collect warnings swaps the filters of the whole process, and so loses those of other threads.
The library never does that. It collects its own in a context variable, which belongs to one thread or task.
"""

import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import TextIO

# For consoles that lack the symbols of mathematics, as those of Windows often do.
_SPELLINGS = {"…": "...", "−": "-", "–": "-", "·": "*", "×": "x", "°": " deg", "²": "^2", "³": "^3", "√": "sqrt"}
_SPELLINGS |= {"≤": "<=", "≥": ">=", "≈": "~", "±": "+/-", "Ω": "ohm", "λ": "lambda", "‘": "'", "’": "'"}
_GREEK = "GREEK SMALL LETTER "

_withheld: ContextVar[list[str] | None] = ContextVar("withheld", default=None)


class AccuracyWarning(UserWarning):
    """A result was returned, but it may be less accurate or less complete than asked."""


def warn(message: str) -> None:
    """Give an `AccuracyWarning` that points at the first caller outside the library, unless it is `withheld`."""
    if (messages := _withheld.get()) is not None:
        if message not in messages:
            messages.append(message)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("pmmlib.", "functools", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(readable(message, sys.stderr), AccuracyWarning, stacklevel=level)


@contextmanager
def withheld() -> Iterator[list[str]]:
    """Yield a list that takes the message of each warning, once. None of them is given."""
    messages: list[str] = []
    token = _withheld.set(messages)
    try:
        yield messages
    finally:
        _withheld.reset(token)


@contextmanager
def recorded() -> Iterator[list[str]]:
    """Yield a list that takes the message of each warning, for a result to carry. They are given at the end."""
    try:
        with withheld() as messages:
            yield messages
    finally:
        for message in messages:
            warn(message)


def readable(text: str, stream: TextIO | None) -> str:
    """`text`, with a spelling in ASCII for each character that `stream` cannot show."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return "".join(letter if letter.encode(encoding, "ignore") else _spelled(letter) for letter in text)


def _spelled(letter: str) -> str:
    if letter in _SPELLINGS:
        return _SPELLINGS[letter]
    name = unicodedata.name(letter, "")
    return name.removeprefix(_GREEK).lower() if name.startswith(_GREEK) else ascii(letter)[1:-1]
