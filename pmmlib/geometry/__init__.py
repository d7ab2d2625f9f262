"""Cross-sections, and the pieces that they are made of."""

from .pieces import Arc, Line, Spline
from .section import Outline, Section
from .shapes import Arch, Circle, Ellipse, Horseshoe, Polar, Polygon, Rectangle

__all__ = [
    "Arc",
    "Arch",
    "Circle",
    "Ellipse",
    "Horseshoe",
    "Line",
    "Outline",
    "Polar",
    "Polygon",
    "Rectangle",
    "Section",
    "Spline",
]
