"""Real tunnels: stretches that bend, change their section, hold vehicles and have rough walls.

As in a straight guide, modes carry the shallow waves and rays the steep ones. The parts, in the order of reading:

    stretch, route   what a route is made of, and where an antenna has room in it
    segments         its uniform lengths, and integrals over their openings
    rough_wall       one bounce on a rough wall, for both models
    course           the way from a transmitter along the route
    coupled_modes/   the first model: coupled modes, mode matching, metal bodies and coupled power equations
    rays/            the second: Monte Carlo ray tracing
    march            carries both along a course
    receive          reads them at a receiver
    channel          the answers to a user's questions

`planning`, `calibration`, `survey`, `files` and `pictures` do something with a whole route. Each file of numerics names
its sources, and the book's bibliography has their details.
"""

from .calibration import Calibration, Estimate, calibrate
from .calibration.drive import DriveTest
from .calibration.logs import read_drive_test
from .channel import RouteChannel
from .coupled_modes.bends import BendMode
from .files import read_route as read_route
from .planning.plan import Gap, Plan
from .route import Route
from .stretch import Obstacle, Roughness, Stretch
from .survey import read_survey as read_survey
from .survey.result import Survey

__all__ = [
    "BendMode",
    "Calibration",
    "DriveTest",
    "Estimate",
    "Gap",
    "Obstacle",
    "Plan",
    "Roughness",
    "Route",
    "RouteChannel",
    "Stretch",
    "Survey",
    "calibrate",
    "read_drive_test",
]
