"""`pmmlib survey` and `pmmlib calibrate`."""

from pathlib import Path

import numpy as np
import pytest
from command import document, folder
from survey_trial.clouds import Piece, Tunnel, outline

import pmmlib as pmm

SURVEY = "survey cloud.xyz --eps-r 5 --sigma 0.01"
CALIBRATE = "calibrate drive.csv --route line.toml -f 450MHz --tx 0,0.5 --rx 0,0 --tx-at 10"


def test_survey_writes_a_route(run):
    tunnel = Tunnel([Piece(outline("box", 4, 3), 60, -120, rms=0.05)])
    np.savetxt("cloud.xyz", tunnel.scan(15_000), "%.3f")
    (row,) = document(run, f"{SURVEY} --save line.toml --figure survey.png")["rows"]
    assert (row["length_m"], row["area_m2"], row["radius_m"]) == pytest.approx((60, 12, -120), rel=0.05)
    (stretch,) = pmm.read_route("line.toml").stretches
    assert (stretch.radius, stretch.guide.wall) == (row["radius_m"], pmm.Grazing(pmm.Material(5, 0.01)))
    assert Path("survey.png").read_bytes().startswith(b"\x89PNG")
    assert "Nothing was saved" in run(SURVEY)[1]


@pytest.fixture
def drive(run):
    guide = pmm.Waveguide(pmm.Circle(3), pmm.Grazing(pmm.Material(5, 0.01)))
    route, at = pmm.Route([pmm.Stretch(guide, 300)]), np.linspace(30, 300, 20)
    route.save("line.toml")
    level = route.channel(450e6).mean_gain((0, 0.5), (0, 0), at, tx_at=10) - 4.5
    np.savetxt("drive.csv", np.column_stack([at + 1200, level]), "%.2f", ",")
    return route


def test_calibrate_finds_the_offset(run, drive):
    found = document(run, f"{CALIBRATE} --start 1+200 --hold-roughness --save fitted.toml --figure drive.svg")
    assert found["estimates"]["offset_db"]["value"] == pytest.approx(-4.5, abs=0.05)
    assert len(found["rows"]) == 20
    assert pmm.read_route("fitted.toml") == drive
    assert "The error is 0.0 dB" in run(f"{CALIBRATE} --start 1200 --hold-roughness --offset -4.5dBm")[1]


def test_calibrate_fits_clutter_and_names_its_flag(run, drive):
    at, level = np.loadtxt("drive.csv", delimiter=",").T
    np.savetxt("drive.csv", np.column_stack([at, level - 0.04 * (at - 1210)]), "%.2f", ",")
    command = f"{CALIBRATE} --start 1200 --hold-roughness --fit-clutter"
    clutter = document(run, f"{command} --save fitted.toml")["estimates"]["clutter_db_per_km"]["value"]
    assert pmm.read_route("fitted.toml").stretches[0].clutter_db_per_km == clutter == pytest.approx(40, rel=0.02)
    assert "at a bound of the fit; --fit-clutter works" in run(f"{command} --offset -30")[2][0]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (CALIBRATE, "as --start"),
        (f"{CALIBRATE} --save line.toml", "--save: cannot write"),
        (f"{CALIBRATE} --csv drive.csv", "--csv: cannot write"),
        (f"{CALIBRATE} --offset loud", "--offset: cannot read"),
        ("survey drive.csv", "give the walls'"),
        ("survey . --eps-r 5 --csv drive.csv", "into the folder of the survey"),
    ],
)
def test_refusals_change_no_file(run, drive, command, message):
    before = folder()
    status, _, errors = run(command)
    assert (status, folder()) == (2, before)
    assert message in errors[0]


def test_a_log_is_settled_by_the_flags_that_its_refusals_name(run, drive):
    rows = [f"{level},{cell},{at}" for at, level in np.loadtxt("drive.csv", delimiter=",") for cell in (7, 8)]
    Path("drive.csv").write_text("\n".join(["RSRP,Cell,Marke", *rows, "-120,7,1250"]))
    command = f"{CALIBRATE} --start 1200 --hold-roughness"
    assert "with --columns" in run(command)[2][0]
    assert "with --transmitter" in run(f"{command} --columns marke,1")[2][-1]
    command += " --columns marke,1 --transmitter 7 --floor-db -120"
    found = document(run, command)
    assert (found["test"]["levels"], found["offset_db"]) == (20, pytest.approx(-4.5, abs=0.05))
    assert "chainage from column 3 ('Marke'), in metres" in run(command)[1]


def test_the_columns_of_sections_are_chosen_as_for_the_functions(run):
    box = [(0, 0), (4, 0), (4, 3), (0, 3)]
    rows = [f"{km},{y},{x},7{y}" for km in (611.2, 611.25, 611.3) for x, y in box]
    Path("series.csv").write_text("\n".join(["chainage,p,q,w", *rows]))
    command = "survey series.csv --eps-r 5 --sigma 0.01 --columns q,p"
    assert "give --chainage-units" in run(command)[2][-1]
    (row,) = document(run, f"{command} --chainage-units km")["rows"]
    assert (row["length_m"], row["width_m"]) == pytest.approx((100, 4))
    found = document(run, "modes --profile series.csv --index 0 --columns q,p --eps-r 5 -f 300MHz --count 1")
    assert found["section"]["bounds_m"] == [0, 0, 4, 3]
    assert found["section"]["read"]["x"] == "column 3 ('q'), in metres"
