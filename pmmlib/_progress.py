"""Progress bars for long work."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_DELAY = 1.5  # seconds of work before a bar appears
_busy = ContextVar("busy", default=False)


@contextmanager
def progress(total: int, unit: str) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the amount done. Only the outermost work shows a bar, and it leaves no trace."""
    began, shown = time.monotonic(), _busy.get() or os.environ.get("PMMLIB_PROGRESS") == "0"
    bars: list[Any] = []

    def report(done: int) -> None:
        nonlocal shown
        if not shown and time.monotonic() - began > _DELAY:
            shown = True
            bars.extend(_open(total, unit))
        for bar in bars:
            bar.update(done - bar.n)

    token = _busy.set(True)
    try:
        yield report
    finally:
        _busy.reset(token)
        for bar in bars:
            bar.close()


def _open(total: int, unit: str) -> list[Any]:
    """A bar for a terminal or a live notebook; none for a pipe, or a notebook that a program is running."""
    from tqdm import tqdm

    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if kernel := getattr(shell, "kernel", None):
        attended = kernel.get_parent().get("content", {}).get("allow_stdin")
        return [tqdm(total=total, unit=f" {unit}", file=_Display(), ncols=80)] if attended else []
    return [tqdm(total=total, unit=f" {unit}", leave=False, disable=None)]


class _Display:
    """A file for tqdm that rewrites one line of a notebook, and empties it at the end."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self.handle = sys.modules["IPython"].display.display({"text/plain": ""}, raw=True, display_id=True)

    def write(self, text: str) -> None:
        if text:
            self.handle.update({"text/plain": text.strip()} if text.strip() else {}, raw=True)

    def flush(self) -> None:
        pass
