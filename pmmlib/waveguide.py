"""The front door."""

from dataclasses import dataclass

from .guide import Guide


@dataclass(frozen=True)
class Waveguide(Guide):
    """A straight, uniform tunnel or waveguide."""
