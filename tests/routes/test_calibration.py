"""What a calibration recovers from a drive test."""

import functools
import itertools
import math
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from cases import load, section_of

import pmmlib as pmm
from pmmlib.routes import RouteChannel
from pmmlib.routes.calibration.estimation import solve
from pmmlib.routes.route import clutter_db


def bore(rms, along=1.5, eps_r=5):
    guide = pmm.Waveguide(pmm.Circle(2), pmm.Grazing(pmm.Material(eps_r, 0.05)))
    return pmm.Route([pmm.Stretch(guide, 520, roughness=pmm.Roughness(rms, along, math.inf))])


LINK = 900e6, (0, 0), (0.6, 0.5), "horizontal"
quietly = pytest.mark.filterwarnings("ignore::pmmlib.AccuracyWarning")


@pytest.fixture
def set_error(monkeypatch):
    """The stated error of the gain is not computed. It bears on the intervals, and on no fitted value."""
    monkeypatch.setattr(RouteChannel, "mean_gain_error", lambda channel, tx, rx, chainage, *_: 0 * chainage + 1.5)


@pytest.fixture
def sketched(monkeypatch, set_error):
    """A formula in place of the route's gain, for the tests of the fit alone. Its loss levels off on rough walls."""

    def mean_gain(channel, tx, rx, chainage, polarization, tx_at=0):
        stretch, distance = channel.route.stretches[0], abs(chainage - tx_at)
        rough = 12 * np.tanh(stretch.roughness.rms / 0.15) * -np.expm1(-distance / 80)
        wall = 0.03 * distance / math.sqrt(stretch.guide.wall.material.eps_r)
        return -30 - 10 * np.log10(distance) - rough - wall - clutter_db(channel.route, tx_at, chainage)

    monkeypatch.setattr(RouteChannel, "mean_gain", mean_gain)


def cluttered(route, *clutters):
    """The route, cut into equal stretches with these losses in dB/km."""
    (whole,) = route.stretches
    return pmm.Route(replace(whole, length=whole.length / len(clutters), clutter_db_per_km=each) for each in clutters)


def drive(route, offset=30.0, count=4000):
    """Raw levels, which fade as Rayleigh's law has it."""
    at = np.linspace(20, 520, count)
    fading = 10 * np.log10(np.random.default_rng(3).exponential(size=count))
    return pmm.DriveTest(at, route.channel(LINK[0]).mean_gain(*LINK[1:3], at, LINK[3]) + offset + fading)


@pytest.mark.parametrize("case", [c for c in load("rough") if "blasted" in c["name"]], ids=lambda case: case["name"])
def test_the_roughness_of_the_parabolic_equation_is_recovered(case):
    route, test = bore(0.01, case["roughness"]["along"]), pmm.DriveTest(case["distance"], case["mean_db"][0])
    with warnings.catch_warnings(action="ignore", category=pmm.AccuracyWarning):  # the data set no upper bound
        result = pmm.calibrate(route, test, case["frequency"], case["tx"], case["rx"][0], "horizontal", offset_db=0)
    rms = result.estimates["rms"]
    assert rms.value == pytest.approx(case["roughness"]["rms"], rel=0.4)
    assert rms.low < case["roughness"]["rms"] < rms.high
    assert result.route.stretches[0].roughness == replace(route.stretches[0].roughness, rms=rms.value)


@pytest.mark.parametrize("count", [4000, 150])
def test_fading_does_not_lower_the_offset(count):
    result = pmm.calibrate(bore(0.1), drive(bore(0.1), count=count), *LINK, fit_roughness=False)
    assert result.offset_db == pytest.approx(30, abs=1)  # the mean of the decibels is 27.5
    assert list(result.estimates) == ["offset_db"]
    assert result.route == bore(0.1)
    assert result.held_out_error_db > result.error_db
    assert len(result.plot().lines) == 4


def test_the_data_may_not_decide(sketched):
    with pytest.warns(pmm.AccuracyWarning, match="the data cannot decide the roughness"):
        result = pmm.calibrate(bore(0.1), drive(bore(0.01)), *LINK, offset_db=30)
    assert result.estimates["rms"].low == 0
    assert not result.estimates["rms"].is_decided


def test_a_negative_permittivity_is_a_metals_and_is_not_fitted():
    guide = pmm.Waveguide(pmm.Circle(2), pmm.Grazing(pmm.Material.from_permittivity(-31.4 - 0.6j)))
    with pytest.raises(ValueError, match="needs a wall of rock or concrete"):
        pmm.calibrate(pmm.Route([pmm.Stretch(guide, 600)]), drive(bore(0)), *LINK, fit_permittivity=True)


def test_the_permittivity_is_fitted_on_request(sketched):
    options = {"offset_db": 30, "fit_roughness": False, "fit_permittivity": True}
    with pytest.warns(pmm.AccuracyWarning, match="cannot decide the relative permittivity"):  # it matters little
        result = pmm.calibrate(bore(0, eps_r=3), drive(bore(0, eps_r=8)), *LINK, **options)
    eps_r = result.estimates["eps_r"]
    assert eps_r.low < 8 < eps_r.high
    assert eps_r.value == pytest.approx(8, rel=0.15)
    assert result.route.stretches[0].guide.wall.material == pmm.Material(eps_r.value, 0.05)


def test_clutter_keeps_its_proportions_and_the_obstacles_stay(sketched):
    lorry = pmm.Obstacle(pmm.Circle(0.2), 300, 10, metal=True)
    given, test = pmm.Route(cluttered(bore(0.1), 10, 0, 30).stretches, [lorry]), drive(cluttered(bore(0.1), 30, 0, 90))
    result = pmm.calibrate(given, test, *LINK, fit_roughness=False, fit_clutter=True)
    clutter = result.estimates["clutter_db_per_km"]
    assert clutter.is_decided and clutter.low < 60 < clutter.high
    assert [each.clutter_db_per_km for each in result.route.stretches] == pytest.approx([30, 0, 90], rel=0.05)
    assert result.route.obstacles == (lorry,)

    held = pmm.calibrate(cluttered(bore(0.02), 30, 0, 90), test, *LINK, offset_db=30).route
    assert [each.clutter_db_per_km for each in held.stretches] == [30, 0, 90]
    with pytest.raises(ValueError, match="the test passes none of it"):
        near = pmm.DriveTest(test.chainage[:1000], test.level_db[:1000])
        pmm.calibrate(cluttered(bore(0.1), 0, 30), near, *LINK, fit_clutter=True)


@quietly
def test_all_four_parameters_are_fitted_together(sketched):
    result = pmm.calibrate(bore(0.02), drive(cluttered(bore(0.1), 40)), *LINK, fit_permittivity=True, fit_clutter=True)
    truth = {"offset_db": 30, "rms": 0.1, "eps_r": 5, "clutter_db_per_km": 40}
    assert list(result.estimates) == list(truth)
    assert all(each.low <= truth[name] <= each.high for name, each in result.estimates.items())


@quietly
@pytest.mark.parametrize(
    ("offset", "options", "message"),
    [
        (17, {}, "the roughness.*rougher than the model holds for.*try fit_clutter"),
        (40, {}, "the roughness.* 0.0 was taken; that is at a bound.*fit_clutter"),
        (40, {"fit_clutter": True}, "the clutter.* 0.0 was taken; that is at a bound.*fit_clutter"),
        (-90, {"fit_clutter": True}, "the clutter.* 192.0 was taken; that is at a bound.*fit_clutter"),
    ],
)
def test_a_value_at_its_bound_or_beyond_the_model_is_said_to_be_so(sketched, offset, options, message):
    result = pmm.calibrate(bore(0.01, 0.3), drive(bore(0), offset), *LINK, offset_db=30, **options)
    assert any(re.search(message, each) for each in result.warnings), result.warnings
    if options:
        assert not any("rougher" in each for each in result.warnings)


@quietly
def test_a_fit_never_ends_worse_than_it_began(sketched):
    rng, kept = np.random.default_rng(0), 0
    for offset, fit_roughness, fit_clutter in 5 * list(itertools.product([None, 30], [False, True], [False, True])):
        given = cluttered(bore(rng.choice([0, 0.05, 0.3])), rng.choice([0, 20]))
        test = drive(given, count=rng.choice([8, 24, 300]))
        drift = rng.choice([0, 3]) * rng.normal(size=len(test.chainage)).cumsum() / math.sqrt(len(test.chainage))
        options = {"offset_db": offset, "fit_roughness": fit_roughness, "fit_clutter": fit_clutter}
        result = pmm.calibrate(given, pmm.DriveTest(test.chainage, test.level_db + drift), *LINK, **options)
        assert result.error_db <= result.error_before_db
        assert all(each.low <= each.value <= each.high for each in result.estimates.values())
        at = result.test.chainage  # and the error is that of the route which is returned
        excess = result.test.level_db - result.route.channel(LINK[0]).mean_gain(*LINK[1:3], at, LINK[3])
        if len(at) <= 24:
            assert result.error_db == pytest.approx(np.sqrt(np.mean((excess - result.offset_db) ** 2)))
        kept += result.route is given
    assert 0 < kept < 30


@quietly
def test_clutter_fitted_at_one_height_of_a_measured_corridor_predicts_the_other(monkeypatch, set_error):
    """The offset is held or free. A rough start needs its roughness fitted: held, it misses the bound."""
    cases = load("measured_corridor")
    guide = pmm.Waveguide(section_of(cases[0]["section"]), pmm.Grazing(pmm.Material.named(cases[0]["material"])))

    def link(case):
        return [pmm.Antenna(*case[end], case["polarization"], case["beamwidth"]) for end in ("tx", "rx")]

    @functools.cache  # the fits try the same walls, and both heights share the transmitter and the distances
    def at_both_heights(channel, real=RouteChannel.mean_gain):
        return {link(case)[1]: real(channel, *link(case), case["distance"]) for case in cases}

    def mean_gain(channel, tx, rx, chainage, *_):
        return np.interp(chainage, cases[0]["distance"], at_both_heights(channel)[rx])

    monkeypatch.setattr(RouteChannel, "mean_gain", mean_gain)
    starts = [(None, False), (None, True), (pmm.Roughness(0.02, 1), True)]
    for (roughness, fit_roughness), offset, (one, other) in itertools.product(starts, [0, None], [cases, cases[::-1]]):
        route = pmm.Route([pmm.Stretch(guide, 40, roughness=roughness)])
        test = pmm.DriveTest(one["distance"], one["measured_db"])
        options = {"offset_db": offset, "fit_roughness": fit_roughness, "fit_clutter": True}
        fit = pmm.calibrate(route, test, one["frequency"], *link(one), **options)
        predicted = fit.offset_db + fit.route.channel(other["frequency"]).mean_gain(*link(other), other["distance"])
        assert np.sqrt(np.mean((predicted - other["measured_db"]) ** 2)) < 2.7, (roughness, options, one["name"])
        assert not fit_roughness or fit.estimates["rms"].value < 0.01  # the walls are of concrete


@pytest.mark.parametrize("correlation", [0, 0.6])
def test_intervals_cover_the_truth_when_errors_are_correlated(correlation):
    rng, slopes, shape = np.random.default_rng(0), np.linspace(-3, 3, 241), np.linspace(0, 10, 16)
    factor = np.linalg.cholesky(correlation ** abs(np.subtract.outer(np.arange(16), np.arange(16))) + 0.0)
    covered = []
    for _ in range(200):
        found = solve(1.5 * factor @ rng.normal(size=16) - np.outer(slopes, shape), np.zeros(241), None, 2, 0.0)
        covered.append([found.allowed[120], found.offsets[0] < 0 < found.offsets[1]])
    assert np.mean(covered, axis=0).min() > 0.9


@pytest.mark.parametrize(
    ("at", "message"),
    [([9000, 9100, 9200], "check its units"), ([100, 200, 300], "only 3 local means"), ([0.1, 0.3], "within 7.1 m")],
)
def test_a_test_that_cannot_be_used(at, message):
    with pytest.raises(ValueError, match=message):
        pmm.calibrate(bore(0.1), pmm.DriveTest(at, [-60] * len(at)), *LINK)
