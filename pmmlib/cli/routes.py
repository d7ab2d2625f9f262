"""What is done with a whole route: `pmmlib plan`, `pmmlib survey` and `pmmlib calibrate`."""

from __future__ import annotations

import re
import textwrap
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from .._util import quantities
from .._util.files import resolved
from .._util.quantities import METRES
from ..routes import Calibration, Survey, calibrate, read_drive_test, read_survey
from ..routes.files import route_bytes
from ..routes.planning.plan import HEADINGS, cells_of, draw_plan, notes_of, rows_of, summary_of
from ..routes.segments import ends_of
from ..routes.survey import SUFFIXES
from ..routes.survey.result import draw_survey
from .inputs import add_radio_options, add_wall_options, antennas_of, column_lines, names, route_of, walls_of
from .report import Column, Command, Options, Report, flag_of, titled_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 68  # of the text beside a heading, to fit any terminal


def _add_plan_options(add: Options) -> None:
    add.group("the route")
    add.plain("file", nargs="?", metavar="FILE", help="a TOML file of stretches, bends, roughness and obstacles")
    add.plain("--route", metavar="FILE", help="the same, as for pmmlib link")
    add_radio_options(add)
    add.quantity("--budget", quantities.decibels, "DB", "the greatest local mean loss allowed")
    add.quantity("--sites", _sites, "LIST", "the only chainages where a station may stand, as 0,400,1.2km")
    add.quantity("--step", quantities.distance, "LENGTH", "between the places checked (default up to 2,000 places)")
    add.plain("--traffic", action="store_true", help="the file's obstacles are vehicles: allow for each anywhere")


def _sites(text: str) -> list[float]:
    """Chainages, parted by commas or spaces. A space may also come before a unit."""
    if re.search(r"[0-9],0[0-9]", text):
        raise ValueError(f"{text!r} seems to have a comma inside a number: write 1000, and not 1,000")
    return [quantities.chainage(part) for part in re.split(r"\s*[,;]\s*|\s+(?=[0-9.])", text.strip(" ,;"))]


def _plan(options: Namespace) -> Report:
    """The fewest base stations, the margin along the route, and any gaps."""
    if (options.file is None) == (options.route is None):
        raise ValueError("give one route file, as in --route line.toml; 'pmmlib plan --help' has an example")
    options.route = options.route or options.file
    route, antennas = route_of(options), antennas_of(options)
    (tx, rx), budget = antennas.model, options.budget
    if options.traffic and not route.model.obstacles:
        raise ValueError(f"--traffic needs a vehicle, but {options.route} has no [[obstacle]]")
    traffic = route.model.obstacles if options.traffic else ()
    choices = {"sites": options.sites, "step": options.step, "max_modes": options.max_modes, "traffic": traffic}
    plan = route.model.plan(options.frequency, budget, tx, rx, **choices)
    data = {
        "budget_db": budget,
        "sites_m": options.sites,
        **({"traffic": True} if traffic else {}),
        "least_margin_db": plan.least_margin_db,
        "stations": [
            {"at_m": cell.at, "from_m": cell.start, "to_m": cell.stop, "least_margin_db": cell.least_margin_db}
            for cell in cells_of(plan)
        ],
        "gaps": [{"from_m": gap.start, "to_m": gap.stop, "cause": gap.cause} for gap in plan.gaps],
    }
    columns = [
        Column("distance_m", plan.distance),
        Column("mean_gain_db", plan.margin_db - plan.budget_db),
        Column("margin_db", plan.margin_db),
        Column("station", [None if index < 0 else index + 1 for index in plan.server.tolist()]),
        Column("station_at_m", [None if index < 0 else plan.stations[index] for index in plan.server]),
    ]
    return Report(
        [*route.lines, *antennas.lines, ("Budget", f"{budget:g} dB, for the local mean"), ("Plan", summary_of(plan))],
        route.data | antennas.data | data,
        columns,
        lambda: draw_plan(plan, titled_figure(f"{route.title}, with a budget of {budget:g} dB", (8, 6))),
        table=list(zip(HEADINGS, *rows_of(plan), strict=True)),
        notes=notes_of(plan),
    )


PLAN = Command(
    name="plan",
    text="place the fewest base stations that cover a route",
    usage="[--route] FILE -f FREQUENCY --budget DB --tx X,Y --rx X,Y",
    example="--route line.toml -f 900MHz --budget 90 --tx -2,1.5 --rx 0,0.5 --figure plan.png",
    add_options=_add_plan_options,
    run=_plan,
    required=("frequency", "budget", "tx", "rx"),
    inputs=("file", "route"),
)


def _add_survey_options(add: Options) -> None:
    add.group("the survey")
    text = "a cloud (XYZ, PTS, LAS, LAZ), or a folder, workbook or table of sections with chainages"
    add.plain("file", metavar="FILE", help=text)
    add.plain("--units", type=str.lower, choices=list(METRES), help="of the coordinates (default those stated, or m)")
    add.plain("--columns", type=names, metavar="X,Y[,Z]", help="the headings or the numbers of a table's coordinates")
    add.plain("--chainage-units", type=str.lower, metavar="UNIT", help="of a series of sections, such as km")
    add.plain("--reverse", action="store_true", help="start at the eastern or northern end of a cloud")
    add.plain("-o", "--save", "--output", metavar="FILE", help="write the route, as TOML")
    add_wall_options(add)


def _survey(options: Namespace) -> Report:
    """The stretches of a surveyed tunnel."""
    wall, floor = walls_of(options)
    for kind, path in options.outputs.items():  # among the files of a survey, a table could replace one or pass for one
        if path.parent == resolved(options.file) and path.suffix.lower() in SUFFIXES:
            raise ValueError(f"{flag_of(kind)}: cannot write {path.name!r} into the folder of the survey")
    choices = {name: getattr(options, name) for name in ("reverse", "columns", "chainage_units")}
    survey = read_survey(options.file, wall, options.units, floor=floor, **choices)
    name, (first, *more) = Path(options.file).name, textwrap.wrap(survey.summary, _WIDTH)
    data = {
        "file": name,
        "read": dict(survey.columns),
        "points": survey.count,
        "length_m": survey.length,
        "start_m": survey.start,
        "ends_m": None if survey.centre_line is None else survey.centre_line[[0, -1]].round(3).tolist(),
    }
    return Report(
        [("Survey", name), *column_lines(survey.columns), ("Found", first), *(("", line) for line in more)],
        data,
        _stretch_columns(survey),
        lambda: draw_survey(survey, titled_figure(name, (7, 6))),
        notes=["Lengths are in metres. A positive radius turns right."]
        + (["Nothing was saved: give --save FILE to write the route."] if options.save is None else []),
        files={"save": route_bytes(survey.stretches, survey.obstacles)},
    )


def _stretch_columns(survey: Survey) -> list[Column]:
    stretches = survey.stretches
    bounds = [stretch.guide.section.bounds for stretch in stretches]
    roughness = [stretch.roughness for stretch in stretches]
    return [
        Column("stretch", range(1, len(stretches) + 1), "stretch", "d"),
        Column("from_m", [0.0, *ends_of(stretches)[:-1]], "from", ".1f"),
        Column("length_m", [stretch.length for stretch in stretches], "length", ".1f"),
        Column("radius_m", [stretch.radius for stretch in stretches], "radius", ".0f"),
        Column("width_m", [right - left for left, _, right, _ in bounds], "width", ".2f"),
        Column("height_m", [top - bottom for _, bottom, _, top in bounds], "height", ".2f"),
        Column("area_m2", [stretch.guide.section.area for stretch in stretches], "area", ".1f"),
        Column("rms_m", [each and each.rms for each in roughness], "rms", ".3f"),
        Column("along_m", [each and each.along for each in roughness], "along", ".2f"),
        Column("around_m", [each and each.around for each in roughness], "around", ".2f"),
    ]


SURVEY = Command(
    name="survey",
    text="make a route from a point cloud or a series of sections",
    usage="FILE (--material NAME | --eps-r X --sigma X) --save FILE",
    example="cloud.laz --material concrete --save line.toml --figure survey.png",
    add_options=_add_survey_options,
    run=_survey,
    inputs=("file",),
    outputs=("save",),
)


def _add_calibrate_options(add: Options) -> None:
    add.group("the drive test and the route")
    add.plain("file", metavar="FILE", help="a table of chainage and level, as text or xlsx")
    add.plain("--route", metavar="FILE", help="a TOML file, as from pmmlib survey")
    add.plain("--units", type=str.lower, metavar="UNIT", help="of the chainages: m, km or ft (default as stated, or m)")
    add.plain("--column", metavar="NAME", help="the heading or the number of the levels, if there are several")
    add.plain("--columns", type=names, metavar="A,B", help="likewise, those of the chainages and of the levels")
    add.plain("--transmitter", metavar="NAME", help="which of the log's transmitters to take, as 101, PCI=101 or all")
    add.quantity("--floor-db", _level, "DB", "what the receiver writes when it hears nothing")
    add.quantity("--start", quantities.chainage, "LENGTH", "the table's chainage at the route's start", default=0.0)
    add.plain("-o", "--save", "--output", metavar="FILE", help="write the calibrated route, as TOML")
    add_radio_options(add)
    add.quantity("--tx-at", quantities.chainage, "LENGTH", "the transmitter's chainage (default 0)", default=0.0)
    add.quantity("--offset", _level, "DB", "hold the offset at this: the power sent, less losses in cables")
    add.plain("--hold-roughness", action="store_true", help="keep the route's roughness")
    add.plain("--fit-permittivity", action="store_true", help="fit the walls' relative permittivity too")
    add.plain("--fit-clutter", action="store_true", help="fit a loss per kilometre too, for the tunnel's fittings")


def _level(text: str) -> float:
    return quantities.signed(text, "dbm?", "a level such as 30, -4.5 or 30dBm")


def _calibrate(options: Namespace) -> Report:
    """The fitted parameters, and the measured and predicted local means."""
    route, antennas, name = route_of(options), antennas_of(options, options.tx_at), Path(options.file).name
    choices = {key: getattr(options, key) for key in ("column", "start", "columns", "transmitter", "floor_db")}
    test = read_drive_test(options.file, options.units, **choices)
    result = calibrate(
        route.model,
        test,
        options.frequency,
        *antennas.model,
        tx_at=options.tx_at,
        offset_db=options.offset,
        fit_roughness=not options.hold_roughness,
        fit_permittivity=options.fit_permittivity,
        fit_clutter=options.fit_clutter,
        max_modes=options.max_modes,
    )
    used = len(result.test.chainage)
    lines = [
        ("Test", f"{name}, of whose {len(test.chainage):,} levels {used:,} were used"),
        *column_lines(test.columns),
        ("Offset", "" if options.offset is None else f"held at {options.offset:g} dB"),
    ]
    data = {
        "test": {"file": name, "levels": len(test.chainage), "used": used, "start_m": options.start},
        "read": dict(test.columns),
        "offset_db": result.offset_db,
        "estimates": {key: asdict(estimate) for key, estimate in result.estimates.items()},
        "error_db": result.error_db,
        "error_before_db": result.error_before_db,
        "held_out_error_db": result.held_out_error_db,
    }
    columns = [
        Column("distance_m", result.chainage, "chainage (m)", ".0f"),
        Column("measured_db", result.measured_db, "measured (dB)", ".1f"),
        Column("before_db", result.before_db, "before (dB)", ".1f"),
        Column("predicted_db", result.predicted_db, "calibrated (dB)", ".1f"),
    ]
    return Report(
        route.lines + antennas.lines + lines,
        route.data | antennas.data | data,
        columns,
        lambda: _calibration_figure(result, f"{name} in {route.title}"),
        notes=[result.summary],
        files={"save": route_bytes(result.route.stretches, result.route.obstacles)},
    )


def _calibration_figure(result: Calibration, title: str) -> Figure:
    figure = titled_figure(title, (8, 4.5))
    result.plot(figure.add_subplot())
    return figure


CALIBRATE = Command(
    name="calibrate",
    text="fit a route to a drive test",
    usage="FILE --route FILE -f FREQUENCY --tx X,Y --rx X,Y",
    example="drive.csv --route line.toml -f 900MHz --tx -2,1.5 --rx 0,0.5 --offset 30 --save fitted.toml",
    add_options=_add_calibrate_options,
    run=_calibrate,
    required=("route", "frequency", "tx", "rx"),
    inputs=("file", "route"),
    outputs=("save",),
)
