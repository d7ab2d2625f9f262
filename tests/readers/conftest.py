"""An empty DXF drawing in metres, its model space, and the section that is read from it."""

import ezdxf
import pytest

import pmmlib as pmm


@pytest.fixture
def drawing():
    return ezdxf.new(units=6)


@pytest.fixture
def space(drawing):
    return drawing.modelspace()


@pytest.fixture
def read(drawing, tmp_path):
    def read(units=None, fmt="asc", **choices):
        drawing.saveas(tmp_path / "wall.dxf", fmt=fmt)
        return pmm.read_section(tmp_path / "wall.dxf", units, **choices)

    return read
