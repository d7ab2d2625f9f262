import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from cases import PEC, ROCK
from hypothesis import given
from hypothesis import strategies as st

import pmmlib as pmm


def test_a_metal_has_the_textbook_surface_resistance():
    # Copper has 8.25 mΩ at 1 GHz.
    for model in pmm.Leontovich, pmm.Grazing, pmm.Rytov:
        for z in model(pmm.Material.named("copper")).impedances(1e9):
            assert 376.73 * z == pytest.approx(8.25e-3 * (1 + 1j), rel=1e-3)


@given(st.floats(1.5, 80), st.floats(0, 1e7), st.floats(1e8, 1e11), st.sampled_from([pmm.Leontovich, pmm.Grazing]))
def test_a_flat_wall_absorbs(eps_r, sigma, frequency, model):
    assert all(z.real > 0 for z in model(pmm.Material(eps_r, sigma)).impedances(frequency))


def test_named_materials_follow_their_power_laws():
    # At 10 GHz, wet ground has eps_r = 30·10^−0.4 and sigma = 0.15·10^1.3; brick changes law above 110 GHz.
    assert pmm.Material.named("Wet ground").permittivity(1e10) == pytest.approx(11.943 - 5.380j, rel=1e-4)
    assert pmm.Material.named("brick").permittivity(2e11).real == 4.15
    with pytest.raises(ValueError, match=r"'cheese'.*concrete"):
        pmm.Material.named("cheese")


@pytest.mark.parametrize(
    ("radius", "wall", "frequency", "message"),
    [
        (3, pmm.Grazing(pmm.Material.named("concrete")), 450e6, "extrapolated to 0.45 GHz"),
        (3, pmm.Leontovich(pmm.Material.named("concrete")), 2e9, "Use Grazing"),
        (3, pmm.Rytov(pmm.Material(5, 0.01)), 1e9, "Use Grazing"),
        (0.5, ROCK, 150e6, "not large against the wavelength"),
        (3, pmm.Grazing(pmm.Material(1.2)), 5e9, "differs too little"),
    ],
)
def test_a_poor_wall_model_warns_at_the_callers_line(radius, wall, frequency, message):
    with pytest.warns(pmm.AccuracyWarning, match=message) as caught:
        pmm.Waveguide(pmm.Circle(radius), wall).modes(frequency, 2)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: pmm.Material(sigma=-1), "sigma"),
        (lambda: pmm.Material(sigma=np.inf), "sigma"),
        (lambda: pmm.Material(eps_r=0), "eps_r"),
        (lambda: pmm.Material(loss_tangent=-0.1), "loss_tangent"),
        (lambda: pmm.Grazing("concrete"), "material"),
        (lambda: pmm.Waveguide(pmm.Circle(1), pmm.Material(5)), "wall"),
        (lambda: pmm.Waveguide(PEC, pmm.Circle(1)), "section"),
        (lambda: pmm.Waveguide(pmm.Circle(1), PEC, fill=2.1), "fill"),
    ],
)
def test_a_bad_argument_is_named(make, name):
    with pytest.raises(ValueError, match=f"^{name}"):
        make()


def test_a_waveguide_is_immutable():
    with pytest.raises(dataclasses.FrozenInstanceError):
        pmm.Waveguide(pmm.Circle(1), PEC).wall = ROCK


def test_importing_loads_no_plotting_or_notebook_package():
    code = "import sys, pmmlib; print(*{'matplotlib', 'IPython', 'ipywidgets', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
