"""A cloud or a route file that is cut short or has bytes changed gives a result or a ValueError, and soon."""

import contextlib
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from survey_trial.clouds import Piece, Tunnel, outline, write_las

import pmmlib as pmm

POINTS = Tunnel([Piece(outline("box", 4, 3), 20)], duct=0).scan(1200)
ROUTE = Path(__file__).parents[1] / "data" / "route_v1"

pytestmark = pytest.mark.filterwarnings("ignore::pmmlib.AccuracyWarning")


@st.composite
def damaged(draw, data):
    """Most changes fall near the ends, where a file describes itself."""
    changed = bytearray(data)
    places = st.integers(0, min(1500, len(data) - 1)) | st.integers(-40, -1) | st.integers(0, len(data) - 1)
    for place, byte in draw(st.lists(st.tuples(places, st.just(255) | st.integers(0, 255)), min_size=1, max_size=4)):
        changed[place] = byte
    return draw(st.just(changed) | st.integers(0, len(data)).map(lambda length: data[:length]))


def survives(path, read, count):
    @settings(derandomize=True, deadline=20_000, max_examples=count, database=None)
    @given(damaged(path.read_bytes()))
    def check(data):
        path.write_bytes(data)
        with contextlib.suppress(ValueError):
            assert np.isfinite(read(path).length)

    check()


@pytest.mark.parametrize("name", ["cloud.las", "cloud.laz", "cloud.csv"])
def test_a_damaged_cloud(tmp_path, name):
    if name.endswith("csv"):
        np.savetxt(tmp_path / name, POINTS, "%.3f", ",", header="east,north,up", comments="")
    else:
        write_las(tmp_path / name, POINTS, pyproj.CRS(32633).to_wkt("WKT1_GDAL"))
    assert pmm.read_survey(tmp_path / name, pmm.PerfectConductor()).length == pytest.approx(20, abs=0.5)
    survives(tmp_path / name, lambda path: pmm.read_survey(path, pmm.PerfectConductor()), 20)


def test_a_damaged_route_file(tmp_path):
    shutil.copytree(ROUTE, tmp_path, dirs_exist_ok=True)
    survives(tmp_path / "route.toml", pmm.read_route, 100)


CAPPED = """
import os, resource, sys, time
import laspy, lazrs, pmmlib as pmm
read, wall = pmm.read_survey, pmm.PerfectConductor()
in_use = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
resource.setrlimit(resource.RLIMIT_AS, (in_use + 200_000_000,) * 2)
for name in sys.argv[1:]:
    start = time.process_time()
    try:
        read(name, wall)
    except ValueError as error:
        print(time.process_time() - start < 2, error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on a process's memory")
def test_huge_claims_are_refused_quickly_under_a_cap_on_memory(tmp_path):
    for name in "cloud.las", "cloud.laz":
        write_las(tmp_path / name, POINTS)
    laz = (tmp_path / "cloud.laz").read_bytes()
    (start,) = struct.unpack_from("<I", laz, 96)
    (table,) = struct.unpack_from("<q", laz, start)
    claims = [  # the byte at which each is made, as the specifications of LAS 1.4 and LAZ give it
        ("cloud.las", 247, "<Q", 400_000_000, "holds at most 1,200 of the 400,000,000 points"),
        ("cloud.laz", 247, "<Q", 400_000_000, "of the 400,000,000 points"),
        ("cloud.laz", 247, "<Q", 2**63, "points that its header gives"),
        ("cloud.las", 105, "<H", 65_535, "holds at most 0 of"),  # the size of a point
        ("cloud.las", 100, "<I", 2**32 - 1, "4,294,967,295 records"),
        ("cloud.las", 243, "<I", 2**32 - 1, "4,294,967,295 records"),
        ("cloud.las", 96, "<I", 2**32 - 1, "damaged"),  # where the points start
        ("cloud.laz", table + 4, "<I", 2**32 - 1, "too many blocks"),
        ("cloud.laz", 375 + 54 + 12, "<I", 2**31, "impossible size"),  # the points in a block
        ("cloud.laz", start + 8 + 30 + 4, "<I", 2**32 - 1, "impossible size"),  # the bytes in a layer of a block
    ]
    paths = [tmp_path / f"{i}.las" for i in range(len(claims))]
    for path, (name, at, form, value, _) in zip(paths, claims, strict=True):
        struct.pack_into(form, data := bytearray((tmp_path / name).read_bytes()), at, value)
        path.write_bytes(data)
    result = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    for line, (*_, message) in zip(result.stdout.splitlines(), claims, strict=True):
        assert line.startswith("True") and message in line
