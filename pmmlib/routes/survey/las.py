"""The points of a LAS or LAZ file, by laspy.

Both laspy and its decompressor trust the counts and sizes in a file, so those are first held against its length.
"""

import contextlib
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._util.checks import optional
from ..._util.warnings import warn
from .clouds import FARTHEST, check_count
from .grids import conversion

SIGNATURE = b"LASF"
"""How a LAS or LAZ file starts."""

_NOISE = 7, 18  # the classes of low and high noise
_READ_BYTES = 16_000_000  # of points, at once
_MOST_BLOCK_BYTES = 500_000_000  # of the points that were compressed together. The usual block has 2 MB
_MOST_RECORDS = 10_000  # of variable length, in which a file describes itself. The usual file has under ten


def las_points(path: Path, units: str | None, advance: Callable[[int], None]) -> Iterator[np.ndarray]:
    """Chunks of rows (east, north, up) in metres. `advance` is told about how many bytes have been read."""
    laspy, size = optional("laspy", "las"), path.stat().st_size
    with path.open("rb") as stream:
        with _as_damage():
            _check_records(stream)
            layers = laspy.DecompressionSelection.base().decompress_z().decompress_classification().decompress_flags()
            reader = laspy.open(stream, decompression_selection=layers)
            header = reader.header
            _check_header(path, header)
        check_count(header.point_count)
        convert = None
        while reader.points_read < header.point_count:
            with _as_damage():
                points = _good_points(reader.read_points(_READ_BYTES // header.point_format.size))
            if len(points):
                convert = convert or conversion(header, units, np.median(points, axis=0))
                yield convert(points)
            advance(size * reader.points_read // header.point_count)
    if header.point_count and convert is None:
        warn(f"all the points of {path.name} are marked as withheld or as noise, and were left out")


def _good_points(records: Any) -> np.ndarray:
    """Rows (x, y, z) of the points that are marked neither as withheld, which means deleted, nor as noise."""
    points = np.column_stack([records.x, records.y, records.z])
    return points[(np.asarray(records.withheld) == 0) & ~np.isin(records.classification, _NOISE)]


@contextlib.contextmanager
def _as_damage() -> Iterator[None]:
    """Make a `ValueError` of whatever a damaged file raises, even a panic of the decompressor, which is in Rust."""
    try:
        yield
    except ImportError:
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = str(error) or type(error).__name__
        raise ValueError(f"it starts as a LAS file, but is cut short or damaged ({cause:.100})") from None


def _numbers(stream: BinaryIO, at: int, form: str) -> tuple[int, ...]:
    """The numbers from the byte `at`, in a `form` of the module struct."""
    stream.seek(at)
    if len(data := stream.read(struct.calcsize(form))) < struct.calcsize(form):
        raise ValueError("it ends too soon")
    return struct.unpack(form, data)


def _check_records(stream: BinaryIO) -> None:
    """Refuse a header that counts records without end."""
    (minor_version,), (count,) = _numbers(stream, 25, "<B"), _numbers(stream, 100, "<I")
    if minor_version >= 4:
        count += _numbers(stream, 243, "<I")[0]  # those after the points
    if count > _MOST_RECORDS:
        raise ValueError(f"its header counts {count:,} records")
    stream.seek(0)


def _check_header(path: Path, header: Any) -> None:
    """Refuse one that claims more points than the file has room for, or would put them nowhere."""
    if not (abs(np.append(header.scales, header.offsets)) < FARTHEST).all():
        raise ValueError("its scales or offsets are out of range")
    size = path.stat().st_size
    room = max(0, size - header.offset_to_point_data) // header.point_format.size
    if header.are_points_compressed and header.point_count:
        with path.open("rb") as stream:
            room = _points_in_blocks(stream, size, header)
    if room < header.point_count:
        raise ValueError(f"it holds at most {room:,} of the {header.point_count:,} points that its header gives")


def _points_in_blocks(stream: BinaryIO, size: int, header: Any) -> int:
    """The most points in the blocks of a LAZ file. A wrong size among those would end the whole process."""
    lazrs, record = optional("lazrs", "las"), header.vlrs.get("LasZipVlr")[0].record_data
    layout, start, point_size = lazrs.LazVlr(record), header.offset_to_point_data, header.point_format.size
    if layout.item_size() != point_size:
        raise ValueError("it gives two sizes for a point")
    if record[0] == 1:  # the oldest LAZ has no blocks
        return header.point_count
    (table,) = _numbers(stream, start, "<q")
    if table <= start:  # a writer that could not go back has put the table's place at the end
        (table,) = _numbers(stream, size - 8, "<q")
    if _numbers(stream, table + 4, "<I")[0] > size // point_size:
        raise ValueError("it counts too many blocks")
    stream.seek(start)
    blocks, at = lazrs.read_chunk_table(stream, layout), start + 8
    for count, length in blocks:
        # From format 6, a block starts with one point, its count and the lengths of at least nine layers.
        layers = _numbers(stream, at + point_size + 4, "<9I") if header.point_format.id >= 6 and count else ()
        if sum(layers) > length or (at := at + length) > size or count * point_size > _MOST_BLOCK_BYTES:
            raise ValueError("a block of its points has an impossible size")
    return sum(count for count, _ in blocks)
