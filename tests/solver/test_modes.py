"""What a mode offers, and the faults that mode solvers are known for."""

import pickle

import numpy as np
import pytest
from cases import COPPER, PEC, ROCK, area_rule
from scipy import special
from scipy.constants import c

import pmmlib as pmm
from pmmlib.solver import basis, search

BOX = pmm.Waveguide(pmm.Rectangle(2, 0.9), PEC)
TUNNEL = pmm.Waveguide(pmm.Horseshoe(4.3, 7.3), ROCK)


def test_the_fields_solve_maxwells_equations():
    mode, step, omega = TUNNEL.modes(9e8, 4)[3], 1e-4, 2 * np.pi * 9e8
    fields = np.array(mode.fields(1 + step * np.array([0, 1, -1, 0, 0]), -2 + step * np.array([0, 0, 0, 1, -1])))

    def curl(v):
        dx, dy, dz = (v[:, 1] - v[:, 2]) / (2 * step), (v[:, 3] - v[:, 4]) / (2 * step), -1j * mode.kz * v[:, 0]
        return np.array([dy[2] - dz[1], dz[0] - dx[2], dx[1] - dy[0]])

    assert curl(fields[:3]) == pytest.approx(-1j * omega * 4e-7 * np.pi * fields[3:, 0], rel=1e-6)
    assert curl(fields[3:]) == pytest.approx(1j * omega * 8.8541878e-12 * fields[:3, 0], rel=1e-6)
    assert np.isnan(mode.fields(0, -3.7).ez)


def test_amplitudes_sum_to_the_axial_fields():
    mode, offset = TUNNEL.modes(9e8, 4)[3], 0.8 + 0.5j
    n, a_e, a_h = mode.amplitudes()
    waves = special.jv(n, mode.k_rho * abs(offset)) * np.exp(1j * n * np.angle(offset))
    fields = mode.fields(*(np.array(TUNNEL.section.centroid) + np.array([offset.real, offset.imag])))
    assert (a_e @ waves, a_h @ waves) == pytest.approx((fields.ez, fields.hz), rel=1e-6)


def test_kz_is_not_gamma_and_units_are_as_named():
    travelling, evanescent = BOX.modes(1e8, 2)
    k = 2 * np.pi * 1e8 / c
    assert travelling.kz == pytest.approx(np.sqrt(k**2 - (np.pi / 2) ** 2), rel=1e-5)
    assert evanescent.kz == pytest.approx(-1j * np.sqrt(np.pi**2 - k**2), rel=1e-5)
    assert travelling.effective_index * k == pytest.approx(travelling.kz.real)
    assert travelling.group_velocity == pytest.approx(c * travelling.effective_index, rel=1e-5)
    assert np.isnan(evanescent.group_velocity)
    assert evanescent.attenuation_db_per_km == pytest.approx(-20e3 * np.log10(abs(np.exp(-1j * evanescent.kz))))


def test_a_travelling_mode_carries_a_watt_and_an_evanescent_one_none():
    x, y, area = area_rule(BOX.section)
    for mode, watts in zip(BOX.modes(1e8, 2), (1, 0), strict=True):
        f = mode.fields(x, y)
        assert (f.ex * f.hy.conj() - f.ey * f.hx.conj()).real @ area / 2 == pytest.approx(watts, abs=1e-5)


def test_group_velocity_includes_the_walls_and_the_fillings_dispersion():
    guide = pmm.Waveguide(pmm.Ellipse(2, 1.5), ROCK, fill=pmm.Material(1.5, 1e-3))
    below, mode, above = (guide.modes(3e8 + step, 3)[2] for step in (-1e5, 0, 1e5))
    assert mode.group_velocity == pytest.approx(2 * np.pi * 2e5 / (above.kz - below.kz).real, rel=1e-6)


@pytest.mark.parametrize("wall", [PEC, COPPER])
@pytest.mark.parametrize("cutoff", [special.jnp_zeros(1, 1)[0], special.jn_zeros(0, 1)[0]])
def test_a_frequency_exactly_at_cutoff_is_ordinary(wall, cutoff):
    modes = pmm.Waveguide(pmm.Circle(1), wall).modes(cutoff * c / (2 * np.pi), 5)
    assert modes.k_rho == pytest.approx([1.841184, 1.841184, 2.404826, 3.054237, 3.054237], rel=2e-5)
    assert np.isfinite([mode.fields(0.3, 0.2) for mode in modes]).all()


@pytest.mark.parametrize("offset", [-1e-2, -1e-4, 0, 1e-4, 1e-2])
@pytest.mark.parametrize("index", [0, 3, 4])
def test_no_mode_is_lost_next_to_its_cutoff_in_a_section_with_corners(index, offset):
    cutoffs = np.pi * np.hypot(np.array([1, 2, 0, 1, 1, 2, 2]) / 2, np.array([0, 0, 1, 1, 1, 1, 1]) / 0.9)
    modes = pmm.Waveguide(BOX.section, COPPER).modes(cutoffs[index] * (1 + offset) * c / (2 * np.pi), 7)
    assert modes.k_rho == pytest.approx(cutoffs, rel=1e-4)


def test_neither_zero_nor_the_branch_point_passes_for_a_mode():
    # k lies between the first two cutoffs, and far below the first.
    for frequency in 1e8, 1e3:
        assert BOX.modes(frequency, 3).k_rho == pytest.approx([np.pi / 2, np.pi, np.pi / 0.9], rel=2e-6)


def test_bessel_functions_neither_overflow_nor_lose_digits():
    z = np.array([1e-6, 2.404825557695773, 30 + 5j, 400 - 0.1j, 3 + 20j])
    expected = special.jv(np.arange(451)[:, None], z)
    assert (abs(basis.bessel_j(450, z) - expected) < 1e-11 * abs(expected).max(axis=0)).all()
    k_rho, distance = np.array([1 + 0.2j, 30 + 0.5j, 2 + 2j, 5, 1 - 0.1j]), np.geomspace(1e-7, 10, 40)
    expected = np.array([special.yv(n, np.outer(k_rho, distance)) for n in (0, 1)])
    assert basis.bessel_y(k_rho, distance) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("guide", "frequency", "labels"),
    [
        (pmm.Waveguide(pmm.Circle(1), COPPER), 1e9, "TE11 TE11 TM01 TE21 TE21 TM11 TM11 TE01"),
        (pmm.Waveguide(pmm.Circle(3), ROCK), 1e9, "HE11 HE11 TM01 HE21 HE21 TE01 HE31 HE31 EH11 EH11 HE12 HE12"),
        (BOX, 1e9, "TE10 TE20 TE01 TE11 TM11"),
        (pmm.Waveguide(pmm.Rectangle(4, 3), ROCK), 1e9, "HE11 HE11 HE21 HE21 HE12 HE12"),
        (pmm.Waveguide(pmm.Ellipse(1, 2), COPPER), 1e9, "TE TE TE TM"),
        # A floor does not rename the modes, although it is the first piece. These are the labels of the release.
        (pmm.Waveguide(pmm.Rectangle(6, 4), ROCK, floor=COPPER), 9e8, "HE11 HE11 HE21"),
        (pmm.Waveguide(pmm.Rectangle(6, 4), [COPPER, ROCK, ROCK, ROCK]), 9e8, "HE11 HE11 HE21"),
        (pmm.Waveguide(pmm.Arch(5, 4.5), COPPER, floor=ROCK), 9e8, "TE TE TE TM"),
    ],
)
def test_labels(guide, frequency, labels):
    assert sorted(mode.label for mode in guide.modes(frequency, len(labels.split()))) == sorted(labels.split())


def test_a_wide_tunnel_favours_horizontal_polarisation():
    modes = pmm.Waveguide(pmm.Rectangle(6, 3), ROCK).modes(9e8, 2)
    assert [mode.polarization for mode in sorted(modes, key=lambda mode: mode.attenuation)] == [
        "horizontal",
        "vertical",
    ]


def test_a_set_of_modes_slices_shows_plots_converts_and_pickles():
    modes = TUNNEL.modes(9e8, 45)
    assert modes[1:3].kz.tolist() == [modes[1].kz, modes[-43].kz]
    assert modes[:5]._repr_html_().count("<tr>") == 6
    assert "..." in repr(modes)
    assert modes[:3].to_pandas()["attenuation_db_per_km"].tolist() == modes.attenuation_db_per_km[:3].tolist()
    assert len(modes[:5].plot("hz").axes) == 5
    assert modes[0].plot().get_aspect() == 1
    assert pickle.loads(pickle.dumps(modes))[44].fields(0, 1) == pytest.approx(modes[44].fields(0, 1))
    with pytest.raises(ValueError, match="component"):
        modes[0].plot("bz")


def test_a_count_that_its_checks_dispute_gets_a_warning(monkeypatch):
    # Blind one of the two windows that look at each slice.
    real = search.compare
    monkeypatch.setattr(search, "compare", lambda one, other, *rest: real(one, other.take([]), *rest))
    with pytest.warns(pmm.AccuracyWarning, match="cannot vouch"):
        BOX.modes(1e9, 3)


@pytest.mark.parametrize(
    ("name", "bad"),
    [
        *(("frequency", value) for value in (0, -1e9, np.nan, np.inf, "1 GHz", [1e9, 2e9])),
        *(("count", value) for value in (0, -1, 2.5, 3.0, True, None, 3001, 10**9)),
        *(("tolerance", value) for value in (0, -1e-3, np.nan, 1e-15, 1)),
    ],
)
def test_a_bad_argument_is_named(name, bad):
    with pytest.raises(ValueError, match=f"^{name}"):
        BOX.modes(**{"frequency": 1e9, "count": 3, name: bad})
