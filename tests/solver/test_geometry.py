import pickle

import numpy as np
import pytest
from cases import COPPER
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.special import ellipe, ellipeinc, gamma

import pmmlib as pmm
from pmmlib.geometry import Line, Outline
from pmmlib.geometry.pieces import placed


@pytest.mark.parametrize(
    ("section", "area", "perimeter"),
    [
        (pmm.Circle(2), 4 * np.pi, 4 * np.pi),
        (pmm.Ellipse(1, 4), 4 * np.pi, 16 * ellipe(15 / 16)),
        (pmm.Rectangle(3, 2), 6, 10),
        (pmm.Arch(4, 5), 12 + 2 * np.pi, 10 + 2 * np.pi),
        (pmm.Arch(4, 2), 2 * np.pi, 4 + 2 * np.pi),
        (pmm.Horseshoe(2, 3), 8 * np.pi / 3 + 3**0.5, 8 * np.pi / 3 + 2 * 3**0.5),
        (pmm.Polar(lambda phi: 2), 4 * np.pi, 4 * np.pi),
        (pmm.Polar(lambda phi: 1 / np.maximum(abs(np.cos(phi)), abs(np.sin(phi)))), 4, 8),
    ],
)
def test_area_perimeter_and_centred_box(section, area, perimeter):
    assert section.area == pytest.approx(area, rel=1e-9)
    assert section.perimeter == pytest.approx(perimeter, rel=1e-9)
    left, bottom, right, top = section.bounds
    assert (left + right, bottom + top) == pytest.approx((0, 0), abs=1e-6)
    assert pickle.loads(pickle.dumps(section)).area == section.area
    assert section._repr_svg_().startswith("<svg")


def test_points_are_equally_spaced_along_the_wall():
    wall = pmm.Ellipse(1, 2).wall_points(17)
    angle = np.unwrap(np.arctan2(wall.point.imag / 2, wall.point.real))
    assert np.diff(2 * ellipeinc(angle, 3 / 4)) == pytest.approx(8 * ellipe(3 / 4) / 17, rel=1e-10)


def test_contains_is_sharp_at_a_curved_wall():
    phi = np.linspace(0, 6.28, 500)
    for radius, inside in [(1 - 1e-5, True), (1, True), (1 + 1e-5, False)]:
        assert (pmm.Circle(1).contains(radius * np.cos(phi), radius * np.sin(phi)) == inside).all()


@given(
    st.lists(st.floats(0.5, 2), min_size=3, max_size=12),
    st.integers(0, 11),
    st.booleans(),
    st.booleans(),
    st.sampled_from([0, 4e5 + 5e6j]),
)
def test_a_polygon_ignores_direction_start_and_spare_vertices(radii, start, turned, closed, offset):
    z = radii * np.exp(2j * np.pi * np.arange(len(radii)) / len(radii))
    area = (z.conj() * np.roll(z, -1)).imag.sum() / 2
    z = np.roll(np.insert(z, 1, (z[0] + z[1]) / 2), start)[:: -1 if turned else 1] + offset
    z = np.append(z, z[0]) if closed else z
    polygon = pmm.Polygon(np.column_stack([z.real, z.imag]))
    assert polygon.area == pytest.approx(area, rel=1e-7)
    assert len(polygon.vertices) <= len(radii)


def test_the_floor_is_the_lowest_edge():
    section = pmm.Polygon([[0, 0], [3, 0], [3, 1], [4, 1], [4, 4], [0, 4]])
    assert [section.pieces[i] for i in section.floor_pieces] == [Line(0, 3)]
    with pytest.raises(ValueError, match="floor"):
        pmm.Waveguide(pmm.Circle(1), pmm.PerfectConductor(), floor=pmm.PerfectConductor())


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf, "2", None, 1j, True])
@pytest.mark.parametrize(
    ("make", "name"),
    [
        (pmm.Circle, "radius"),
        (lambda x: pmm.Ellipse(1, x), "b"),
        (lambda x: pmm.Rectangle(x, 1), "width"),
        (lambda x: pmm.Arch(1, x), "height"),
        (lambda x: pmm.Horseshoe(x, 1), "radius"),
    ],
)
def test_a_bad_size_is_named(make, name, bad):
    with pytest.raises(ValueError, match=f"^{name} must"):
        make(bad)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: pmm.Arch(5, 2), "half the width"),
        (lambda: pmm.Horseshoe(2, 4), "twice the radius"),
        (lambda: pmm.Polygon([[0, 0], [1, 1], [1, 0], [0, 1]]), "crosses itself"),
        (lambda: pmm.Polygon([[0, 0], [2, 0], [2, 2], [1, 0], [0, 2]]), "touches itself"),
        (lambda: pmm.Polygon([[0, 0], [2, 0], [3, 0], [2, 0], [0, 2]]), "touches itself"),
        (lambda: pmm.Polygon([[0, 0], [1, 1], [2, 2]]), "no area"),
        (lambda: pmm.Polygon([[1, 1]] * 4), "no area"),
        (lambda: pmm.Polygon([[0, 0], [1, np.nan], [0, 1]]), "NaN"),
        (lambda: pmm.Polygon([[0, 0], [1, 1]]), "three or more"),
        (lambda: pmm.Polygon([[0, 0], [1], [0, 1]]), "equal length"),
        (lambda: pmm.Polygon(pmm.Circle(1).outline()), "limit of 200"),
        (lambda: pmm.Polar(np.cos), "positive"),
        (lambda: pmm.Polar(lambda phi: np.sqrt(np.cos(phi))), "finite"),
        (lambda: pmm.Polar(lambda phi: 1 + phi), "periodic"),
        (lambda: pmm.Polar(lambda phi: 1 + (abs(phi - 2) < 1)), "jumps"),
        (lambda: pmm.Polar(lambda phi: 1 + 0.1 * float(phi)), "array of angles"),
        (lambda: pmm.Polar(2), "function"),
        (lambda: Outline([Line(0, 1), Line(1, 1j), Line(1j, 0.1j)]), "gap"),
    ],
)
def test_an_impossible_section_says_why(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def superellipse(p):
    """Its radius, with semi-axes of 1.3 and 1, and its area."""
    area = 4 * 1.3 * gamma(1 + 1 / p) ** 2 / gamma(1 + 2 / p)
    return (lambda phi: (abs(np.cos(phi) / 1.3) ** p + abs(np.sin(phi)) ** p) ** (-1 / p)), area


def cubed_cosine(phi):
    return 1 + 0.2 * abs(np.cos(phi)) ** 3


KNOTS = np.linspace(0, 2 * np.pi, 7)
SPLINE = CubicSpline(KNOTS, [1, 1.2, 0.9, 1.1, 1, 0.95, 1], bc_type="periodic")


@pytest.mark.parametrize(
    ("radius", "area"),
    [
        (cubed_cosine, np.pi + 0.2 * 8 / 3 + 0.02 * 5 * np.pi / 8),
        (SPLINE, quad(lambda phi: SPLINE(phi) ** 2 / 2, 0, 2 * np.pi, points=KNOTS)[0]),
        *map(superellipse, [1.5, 2.5, 3, 5]),
    ],
)
def test_a_radius_with_no_kink_and_no_short_series_is_followed_and_solved(radius, area):
    section = pmm.Polar(radius)
    assert section.area == pytest.approx(area, rel=1e-7)
    assert pmm.Waveguide(section, COPPER).modes(1e9, 1)[0].attenuation > 0


@pytest.mark.parametrize("count", [1000, 100_000, 300_000, 1_000_000])
@pytest.mark.parametrize(("turn", "feet"), [(np.pi, [-2 - 3j, 2 - 3j]), (np.pi, []), (2 * np.pi, []), (0.1, [0])])
def test_a_dense_curve_is_refused_with_the_limit(count, turn, feet):
    z = np.append(feet, 2 * np.exp(1j * np.linspace(0, turn, count)))
    with pytest.raises(ValueError, match="limit of 200"):
        pmm.Polygon(np.column_stack([z.real, z.imag]))


@settings(max_examples=15)
@given(st.floats(-7, 0), st.integers(0, 300_000), st.sampled_from([1, -1]))
def test_dense_straight_edges_keep_even_a_slight_corner(log_rise, start, direction):
    corners = np.array([0, 4, 4 + 3j, 2 + 1j * (3 + 10**log_rise), 3j])
    z = np.linspace(corners, np.roll(corners, -1), 60_000, endpoint=False).T.ravel()
    z = np.roll(z, start)[::direction]
    polygon = pmm.Polygon(np.column_stack([z.real, z.imag]))
    assert polygon.area == pytest.approx(12 + 2 * 10**log_rise, rel=1e-9)
    assert len(polygon.vertices) == 5


def test_a_smooth_polar_section_that_has_been_moved_can_be_saved(tmp_path):
    (piece,) = pmm.Polar(lambda phi: 3 + 0.2 * np.cos(3 * phi)).pieces
    section = Outline([placed(piece, 1 + 2j, 2)])
    assert section.centroid == pytest.approx((1, 2))
    assert section.area == pytest.approx(4 * np.pi * (3**2 + 0.2**2 / 2))
    pmm.Route([pmm.Stretch(pmm.Waveguide(section, pmm.Grazing(pmm.Material(5))), 100)]).save(tmp_path / "route.toml")
    assert pmm.read_route(tmp_path / "route.toml").stretches[0].guide.section == section
