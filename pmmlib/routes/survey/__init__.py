"""From a point cloud, or a series of sections, to a route.

    clouds       the points of a table, thinned to fit in memory
    las, grids   those of a LAS file, and its coordinate system
    centre_line  a line along them, and its straights and arcs
    portals      the open ground at its ends, which is trimmed off
    unrolling    the tunnel made straight about that line
    slices       where its section changes, and how rough its wall is
    assembly     the stretches
    result       the route, with what was found on the way

Their thresholds are empirical, and `make surveys` tries them on synthetic clouds. Chapter: book/routes/case_study.
"""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ..._io import WORKBOOK, find_dialect, naming_file, read_tables
from ..._io.columns import CHAINAGE_UNITS, Asked, Choices, check_asked, check_units
from ..._io.formats import refuse_other_format
from ..._io.table import Table, on_sheet
from ..._util.checks import boolean
from ..._util.progress import progress
from ..._util.warnings import recorded, warn, withheld
from ...geometry import Rectangle, Section
from ...walls import Wall
from ...waveguide import Waveguide
from .assembly import assemble
from .centre_line import BranchError
from .clouds import Cloud, axes_of, gather, is_of_sections, space_points, text_points
from .las import SIGNATURE, las_points
from .result import Survey
from .unrolling import MAX_PROFILES, SurveyedSection, line_up, sections_in, unroll

SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".asc", ".xyz", ".pts", ".xlsx", ".xlsm", ".dxf", ".las", ".laz"}
"""Of the files in a folder that are read."""

_EXPORT = "export it as LAS, LAZ, XYZ text, CSV or xlsx. The free program CloudCompare converts most clouds"
_LARGEST_SERIES = 20_000_000  # bytes: a larger text that is no tunnel is not tried again as a series of sections
_READING, _UNROLLED = 60, 80  # per cent of the progress bar


def read_survey(
    path: str | os.PathLike[str],
    wall: Wall,
    units: str | None = None,
    *,
    floor: Wall | None = None,
    reverse: bool = False,
    columns: Asked | None = None,
    chainage_units: str | None = None,
) -> Survey:
    """The route of a surveyed tunnel: its bends, its sections without their fittings, and its roughness.

    The route of a cloud starts at its western end, or at its southern end if the tunnel runs more nearly north.
    The origin is at the middle of the first section. An `AccuracyWarning` tells of anything doubtful.

    Args:
        path: A cloud of points (east, north, up) as text, PTS, LAS or LAZ, or a folder of those. Or else a
            folder, a workbook or a table of sections with their chainages.
        wall: The wall model, which a survey cannot show.
        units: "m", "cm", "mm", "ft" or "in". By default those that the file states, or else metres.
        floor: Another wall model for the floor.
        reverse: Whether to start at the other end of a cloud.
        columns: Those of a table that hold east, north and up; or x and y, in a series of sections. Each is named by
            its heading, or its number from 1. The result's `columns` says which were taken, and in what unit.
        chainage_units: Of the chainages of a series, such as "km". By default those stated, or else metres.

    Raises:
        ValueError: If the file is broken, holds no tunnel, holds one that branches, or passes a limit.
    """
    Waveguide(Rectangle(1, 1), wall, floor=floor)  # refuses a wrong wall before the long work

    def guide_of(section: Section) -> Waveguide:
        return Waveguide(section, wall, floor=floor)

    check_units(units)
    check_units(chainage_units, CHAINAGE_UNITS, "chainage_units")
    check_asked(columns, (2, 3))
    reverse = boolean("reverse", reverse)
    with recorded() as messages:
        survey, taken = _surveyed(path, guide_of, Choices(units, columns, chainage_units, True), reverse)
    vars(survey).update(warnings=tuple(messages), columns=taken)
    return survey


def _surveyed(
    path: str | os.PathLike[str], guide_of: Callable[[Section], Waveguide], choices: Choices, reverse: bool
) -> tuple[Survey, dict[str, str]]:
    """The survey, and the columns of its first table."""
    with naming_file(path) as source:
        files = _files_in(source) if source.is_dir() else [source]
        sizes = [file.stat().st_size for file in files]

    with progress(100, "%") as report:
        series: list[SurveyedSection] = []
        if all(_may_be_cloud(file, choices) for file in files):
            cloud = _cloud(files, sizes, choices, report)
            with naming_file(source):
                try:
                    tunnel = unroll(cloud.points, reverse)
                except ValueError as error:
                    if isinstance(error, BranchError) or not (series := _as_slices(files, sizes, choices)):
                        raise
                else:
                    report(_UNROLLED)
                    taken = next((axes_of(head, choices).words for head in map(_head, files) if head), {})
                    return assemble(tunnel, guide_of, cloud.total, [None] * len(tunnel.groups)), taken
        series = series or [one for file in files for one in sections_in(file, choices)]
        report(_READING)
        with naming_file(source):
            if reverse:
                raise ValueError("reverse is for a cloud, but these sections have their own chainages")
            tunnel, exact = line_up(series)
            if choices.chainage_units is None and (length := tunnel.ends[1] - tunnel.ends[0]) < 2 * tunnel.radius:
                raise ValueError(f"its sections span only {length:.3g} m: give chainage_units as 'km', or else as 'm'")
            return assemble(tunnel, guide_of, len(tunnel.z), exact), series[0].columns


def _files_in(folder: Path) -> list[Path]:
    """The files of a folder that may hold points. Hidden files, locks and a readme are passed over."""
    visible = [file for file in sorted(folder.iterdir()) if file.is_file() and file.name[0] not in ".~"]
    visible = [file for file in visible if file.stem.lower() not in ("readme", "notes", "thumbs", "desktop")]
    files = [file for file in visible if file.suffix.lower() in SUFFIXES]
    if not files:
        for file in visible[:1]:
            refuse_other_format(_start_of(file), file.suffix, is_unreadable=True, advice=_EXPORT)
        raise ValueError("the folder holds no text, xlsx, DXF, LAS or LAZ files")
    if len(files) > MAX_PROFILES:
        raise ValueError(f"the folder holds {len(files):,} files, above the limit of {MAX_PROFILES:,}")
    if others := [file.name for file in visible if file.suffix.lower() not in SUFFIXES]:
        warn(f"{len(others)} of the folder's files, such as {others[0]}, are of kinds that are not read")
    return files


def _start_of(file: Path) -> bytes:
    """The bytes that show a file's format."""
    with file.open("rb") as stream:
        return stream.read(4096)


def _head(file: Path) -> Table | None:
    """The first table in a file, or None for a LAS file. One in a format that is not read is refused."""
    if (start := _start_of(file)).startswith(SIGNATURE):
        return None
    refuse_other_format(start, file.suffix, is_unreadable=True, advice=_EXPORT)
    return read_tables(file)[0] if start.startswith(WORKBOOK) else find_dialect(file).head


def _may_be_cloud(file: Path, choices: Choices) -> bool:
    """Whether a file gives points in space."""
    with naming_file(file):
        return file.suffix.lower() != ".dxf" and not ((head := _head(file)) and is_of_sections(head, choices))


def _cloud(files: list[Path], sizes: list[int], choices: Choices, report: Callable[[int], None]) -> Cloud:
    def chunks() -> Iterator[np.ndarray]:
        done = 0

        def advance(count: int) -> None:
            report(_READING * (done + count) // sum(sizes))

        for file, size in zip(files, sizes, strict=True):
            with naming_file(file):
                if (start := _start_of(file)).startswith(WORKBOOK):
                    for table in read_tables(file):
                        with on_sheet(table.sheet):
                            yield space_points(table, axes_of(table, choices))
                elif start.startswith(SIGNATURE):
                    yield from las_points(file, choices.units, advance)
                else:
                    yield from text_points(file, choices, advance)
            done += size

    return gather(chunks())


def _as_slices(files: list[Path], sizes: list[int], choices: Choices) -> list[SurveyedSection]:
    """The sections in files whose points are too far apart for a cloud, or none if they hold no series."""
    series: list[SurveyedSection] = []
    with withheld() as messages, contextlib.suppress(ValueError):
        if sum(sizes) < _LARGEST_SERIES:
            series = [one for file in files for one in sections_in(file, choices)]
    if len(series) < 2:
        return []
    for message in [*messages, "the points were read as a series of separate sections, so any bend is lost"]:
        warn(message)
    return series
