"""What the solves of one sweep can share: layouts and tables of waves do not depend on frequency or wall."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """The last few results that were made, by key."""

    def __init__(self, size: int = 24) -> None:
        self._size = size
        self._kept: dict[Hashable, Any] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """The result kept for `key`, or else that of `make`."""
        self._kept[key] = result = self._kept.pop(key) if key in self._kept else make()
        if len(self._kept) > self._size:
            del self._kept[next(iter(self._kept))]
        return result
