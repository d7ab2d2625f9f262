"""Clouds of known tunnels. The expected values are those that the clouds were made from."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from survey_trial.clouds import SCANNERS, Piece, Tunnel, area, outline, random_tunnel
from survey_trial.errors import LIMITS, errors

import pmmlib as pmm
from pmmlib.routes.survey import clouds
from pmmlib.routes.survey.centre_line import CentreLine

WALL = pmm.Grazing(pmm.Material(6, 0.01))
ARCH, ROUND = outline("arch", 5, 4.5), outline("circle", 4, 4)
ROUGH = {"rms": 0.06, "along": 1.0}
BEND = Tunnel([Piece(ARCH, 50, **ROUGH), Piece(ARCH, 60, 100, **ROUGH)])


@pytest.fixture
def survey(tmp_path):
    def read(points, **options):
        np.savetxt(tmp_path / "cloud.xyz", points, "%.3f")
        return pmm.read_survey(tmp_path / "cloud.xyz", WALL, **options)

    return read


@pytest.mark.parametrize("seed", [0, 7, 14, 107])
def test_random_tunnels_are_recovered(survey, seed):
    tunnel = random_tunnel(seed)
    route = survey(tunnel.scan(80_000, seed, SCANNERS[seed // 6 % 3]))
    assert len(route.stretches) == 3
    for name, error in errors(tunnel, route).items():
        assert abs(error) < LIMITS[name], name


def test_a_widening_to_one_side_is_a_step_and_no_bend(survey):
    wide = outline("arch", 7, 5.5) + 1
    route = survey(Tunnel([Piece(ARCH, 50, **ROUGH), Piece(wide, 40, **ROUGH)]).scan(40_000))
    assert [stretch.radius for stretch in route.stretches] == [None, None]
    assert [stretch.length for stretch in route.stretches] == pytest.approx([50, 40], abs=1.5)
    first, second = (stretch.guide.section for stretch in route.stretches)
    assert first.bounds == pytest.approx((-2.5, -2.25, 2.5, 2.25), abs=0.08)
    assert second.bounds == pytest.approx((-2.5, -2.25, 4.5, 3.25), abs=0.15)


def test_the_route_runs_east_unless_reversed_and_turns_right_for_a_positive_radius(survey):
    points = BEND.scan(25_000)
    forwards, backwards = survey(points), survey(points, reverse=True)
    assert [stretch.radius for stretch in forwards.stretches] == [None, pytest.approx(100, rel=0.05)]
    assert [stretch.radius for stretch in backwards.stretches] == [pytest.approx(-100, rel=0.05), None]
    assert forwards.centre_line[0] == pytest.approx(np.add(BEND.start, [0, 0, 2.25]), abs=0.3)
    assert survey(points[np.argsort(-points[:, 0])]).summary == forwards.summary
    aside = forwards.stretches[0].guide.section.report.set_aside
    assert np.median(aside, axis=0) == pytest.approx([1.1, 1.1], abs=0.4)  # the duct, high on the right


def test_noise_is_not_roughness(survey):
    (smooth,) = survey(Tunnel([Piece(ARCH, 60)]).scan(30_000, noise=0.015)).stretches
    (rough,) = survey(Tunnel([Piece(ARCH, 60, rms=0.02, along=0.4)]).scan(60_000, noise=0.025)).stretches
    assert smooth.roughness is None
    assert (rough.roughness.rms, rough.roughness.along) == pytest.approx((0.02, 0.4), rel=0.25)


@pytest.mark.parametrize("around", [0.4, math.inf])
def test_the_roughness_round_the_wall_is_measured_apart(survey, around):
    (stretch,) = survey(Tunnel([Piece(ROUND, 200, rms=0.1, along=1.2, around=around)]).scan(50_000)).stretches
    found = stretch.roughness
    assert (found.rms, found.along, found.around) == pytest.approx((0.1, 1.2, around), rel=0.25)


def test_a_lining_that_ends_starts_a_stretch(survey):
    lined, bare = survey(Tunnel([Piece(ARCH, 90, rms=0.01), Piece(ARCH, 90, rms=0.1)]).scan(50_000)).stretches
    assert (lined.roughness.rms, bare.roughness.rms, bare.length) == pytest.approx((0.01, 0.1, 90), rel=0.25)


def test_a_small_and_very_rough_drift(survey):
    wall = outline("arch", 3, 3)
    (stretch,) = survey(Tunnel([Piece(wall, 100, rms=0.15, along=0.5)]).scan(50_000)).stretches
    assert stretch.guide.section.area == pytest.approx(area(wall), rel=0.02)


def test_a_spiral_ramp_that_passes_over_itself(survey):
    tunnel = Tunnel([Piece(ARCH, 40, **ROUGH), Piece(ARCH, 220, 30, **ROUGH)], gradient=0.14)
    assert all(abs(error) < LIMITS[name] for name, error in errors(tunnel, survey(tunnel.scan(50_000))).items())


def test_a_survey_saves_and_plots(survey, tmp_path):
    route = survey(BEND.scan(25_000))
    route.save(tmp_path / "route.toml")
    for saved, own in zip(pmm.read_route(tmp_path / "route.toml").stretches, route.stretches, strict=True):
        assert (saved.length, saved.radius, saved.roughness) == (own.length, own.radius, own.roughness)
        assert saved.guide.section.area == pytest.approx(own.guide.section.area, rel=1e-9)
        assert isinstance(own.guide, pmm.Waveguide)
    assert route == pmm.Route(route.stretches)
    plan, section = route.plot_survey().axes
    assert (plan.get_xlabel(), section.get_title()) == ("east of the start (m)", "stretches 1 to 2")


def cutting(tunnel, start, stop, batter):
    """Open ground in line with a straight tunnel: a road, two banks that lean by `batter`, and trees over them."""
    rng = np.random.default_rng(1)
    count = 200 * (stop - start)
    side, part = rng.choice([-1, 1], count), rng.uniform(-0.4, 1, count)
    z = np.where(part < 0, 6.25 * side * part, side * (2.5 + 6 * batter * part) + 6j * part)
    z[::8] = 1 + 8j + rng.normal(0, 1.2, (len(z[::8]), 2)) @ [2, 1j]
    first, last = tunnel.placed(np.array([0.0, 1.0]), np.zeros(2, complex))
    return tunnel.placed(np.zeros(count), z) + rng.uniform(start, stop, (count, 1)) * (last - first)


@pytest.mark.parametrize(("spans", "batter"), [([(-4, 0)], 0.15), ([(-40, 0), (60, 70)], 1.2)])
def test_the_open_ground_at_a_portal_is_trimmed_off(survey, spans, batter):
    tunnel = Tunnel([Piece(ARCH, 60, rms=0.02)])
    with pytest.warns(pmm.AccuracyWarning, match="open ground at a portal") as caught:
        route = survey(np.vstack([tunnel.scan(12_000), *(cutting(tunnel, *span, batter) for span in spans)]))
    (stretch,) = route.stretches
    assert (len(caught), stretch.radius, stretch.length) == (len(spans), None, pytest.approx(60, abs=1.5))
    assert stretch.guide.section.area == pytest.approx(area(ARCH), rel=0.01)


def test_a_chamber_and_a_skew_end_are_no_portals(survey):
    tunnel = Tunnel([Piece(1.8 * ARCH, 12, rms=0.04), Piece(ARCH, 63, rms=0.04)])
    chainage, z = tunnel.unrolled(18_000, np.random.default_rng(0), "even")
    assert survey(tunnel.placed(chainage, z)[chainage < 72 + z.real]).length == pytest.approx(72, abs=1)


@pytest.mark.parametrize("canted", ["floor", "section"])
def test_a_slow_cant_is_not_roughness(survey, canted):
    tunnel = Tunnel([Piece(outline("arch", 6.4, 6), 100, rms=0.02)])
    chainage, z = tunnel.unrolled(25_000, np.random.default_rng(0), "even")
    cant = np.interp(chainage, [10, 90], [0, 0.07 if canted == "floor" else 0.03])
    z = z + 1j * cant * (z.real * np.maximum(1 - z.imag, 0) if canted == "floor" else z)
    for stretch in survey(tunnel.placed(chainage, z)).stretches:
        assert (stretch.roughness.rms, stretch.roughness.along) == pytest.approx((0.02, 1), rel=0.2)


def with_side_passage(length):
    start = BEND.placed(np.array([30.0]), np.zeros(1, complex))[0]
    side = Tunnel([Piece(ARCH, length, **ROUGH)], bearing=BEND.bearing - 90, start=tuple(start))
    return np.vstack([BEND.scan(22_000), side.scan(200 * length)])


def test_a_niche_is_left_out_with_a_warning(survey):
    with pytest.warns(pmm.AccuracyWarning, match="a recess"):
        assert survey(with_side_passage(7)).length == pytest.approx(110, rel=0.02)


def filling(*sizes):
    return np.random.default_rng(0).uniform(0, 1, (20_000, 3)) * sizes


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (lambda: with_side_passage(25), r"branches.* near \(5123\d\d, 7456\d{3}\)"),
        (lambda: with_side_passage(14), "branches"),
        (lambda: filling(200, 100, 0.5), "do not form a tunnel"),
        (lambda: filling(300, 8, 0.1), "do not form a tunnel"),
        (lambda: filling(100, 5, 5), "fill a volume"),
        (lambda: 1000 * BEND.scan(20_000), "give the units"),
        (lambda: BEND.scan(500), "at least 1,000"),
        (lambda: np.vstack([BEND.scan(10_000), BEND.scan(10_000) + np.array([400, 0, 0])]), "falls into parts"),
        (lambda: Tunnel([Piece(ARCH, 60)], gradient=1).scan(20_000), "limit of 30 degrees"),
        (lambda: Tunnel([Piece(ARCH, 40), Piece(ARCH, 9, 6), Piece(ARCH, 40)]).scan(20_000), "sharp corners"),
        (lambda: Tunnel([Piece(3 * ARCH, 21_000)]).scan(60_000), "limit of 20 km"),
    ],
)
def test_what_is_no_single_tunnel_is_refused(survey, points, message):
    with pytest.raises(ValueError, match=f"cloud.xyz: .*{message}"):
        survey(points())


def test_thinning_spares_sparse_places(monkeypatch):
    monkeypatch.setattr(clouds, "_KEPT", 3000)
    sparse = filling(100, 1, 1)[:1000]
    cloud = clouds.gather([sparse, *(filling(1, 1, 1) + np.array([-2, i * 1e-3, 0]) for i in range(5))])
    assert cloud.total == 101_000
    assert len(cloud.points) == pytest.approx(3000, rel=0.1)
    assert np.count_nonzero(cloud.points[:, 0] >= 0) == 1000


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0, 360), st.floats(-0.3, 0.3), st.floats(30, 1000), st.sampled_from([-1, 1]))
def test_a_line_gives_points_the_coordinates_that_they_were_placed_at(bearing, gradient, radius, sign):
    tunnel = Tunnel([Piece(ARCH, 60, sign * radius)], bearing, gradient)
    line = CentreLine(tunnel.placed(np.linspace(0, 60, 101), np.zeros(101, complex)))
    chainage, z = np.linspace(1, 59, len(ARCH)), ARCH - 2j
    found = line.locate(tunnel.placed(chainage, z))
    assert abs(found[0] - chainage).max() < 0.01
    assert abs(found[1] - z).max() < 0.01
