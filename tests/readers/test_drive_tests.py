"""The logs of phones, radios and scanners, as drive tests."""

import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmmlib as pmm

ROWS = [(50.0, -41.125), (700.0, -55.375), (1250.0, -60.625), (2000.0, -72.875)]
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def lines(form, rows=ROWS):
    return "".join(
        form.format(at, level, i=i + 1, km=at / 1000, ft=at / 0.3048, loss=-level, ch=(1, 6, 11)[i % 3]) + "\n"
        for i, (at, level) in enumerate(rows)
    )


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "drive.csv"

    def read(content, *units, **choices):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return pmm.read_drive_test(path, *units, **choices)

    return read


def check(test, rows=ROWS):
    np.testing.assert_allclose(np.column_stack([test.chainage, test.level_db]), rows)


HEADED = "Chainage (m),Received level (dBm)\n" + lines("{0:g},{1}")
TEXTS = {
    "plain": lines("{0:g} {1}"),
    "level first": lines("{1},{0:g}"),
    "headed": HEADED,
    "a title of two words": "Signal level\n" + lines("{0:g},{1}"),
    "a header in a comment": "# speed rssi distance\n" + lines("4{i} {1} {0:g}"),
    "keys above the header": "Frequency,900\nPower,30\n\n" + HEADED,
    "a repeated header": HEADED.replace("1250", "Chainage (m),Received level (dBm)\n1250"),
    "a summary below": HEADED + "Mean,-57.5\nMin,-72.875\nEnd of log\n",
    "a row of units": "Time,Way,Speed,Reading\ns,m,km/h,dBm\n" + lines("{i}0,{0:g},4{i},{1}"),
    "kilometres": "Messfahrt Süd\nkm;Pegel [dBm]\n" + lines("{km:.3f};{1}").replace(".", ","),
    "kilometres in a note": "# Chainage in km\nchainage,rssi\n" + lines("{km},{1}"),
    "kilometre points": "PK;Niveau\n" + lines("{km:.3f};{1}").replace(".", ","),
    "feet": "Feet from portal,RSS\n" + lines("{ft},{1}"),
    "units in the cells": "where,what\n" + lines("{0:g} m,{1} dBm"),
    "a logger's": "time,Tx power (dBm),distance_m,SINR (dB),RSRP\n" + lines("12:00:01,30,{0:g},12.5,{1}"),
    "dates with spaces": "time,distance,level,note\n" + lines("4 Mar 2026 10:00:0{i},{0:g},{1},a niche"),
    "a channel": "Distance (m),CH,RSSI (dBm)\n" + lines("{0:g},{ch},{1}"),
    "a channel and no unit": "Ch;Kanal;Entfernung;Pegel\n" + lines("{ch};{ch};{0:g};{1}"),
    "a speed": "Distance (m),Speed (km/h),Vitesse km/h,RSRP\n" + lines("{0:g},4{i},4{i},{1}"),
    "the level of a mine": "Level,Distance (m),RSL\n" + lines("240,{0:g},{1}"),
    "lost packets": "distance,RxLev,packet loss (%),loss,Battery level\n" + lines("{0:g},{1},{i},{i},9{i}"),
    "a logarithm": "node,distance,rssi,log_distance\n" + lines("A,{0:g},{1},1.{i}"),
    "a satellite fix": "Lat,Lon,Altitude (m),Accuracy (m),Odometer,Signal\n" + lines("4.{i},-43.{i},{i}0,{i},{0},{1}"),
    "a distance to the wall": "Position (m);Distance to wall (m);RSSI\n" + lines("{0};1.{ch};{1}"),
    "a date before the time": "time distance rssi\n" + lines("2026-03-04 10:00:0{i} {0} {1}"),
    "a detector": "Detector,chainage,rssi\n" + lines("Average,{0},{1}"),
    "notes in one row": "note,door,chainage,rssi\nportal,open" + lines(",,{0},{1}")[1:],
    "a cell that is not known": "PCI,Tx (dBm),km,RSRP\n2147483647" + lines("7,1{i},{km},{1}")[1:],
    "thousands points": "Weg (m);Pegel\n" + lines("{0:_.0f};{1}").replace(".", ",").replace("_", "."),
    "losses in Portuguese": "Distância;Atenuação (dB)\n" + lines("{0:g};{loss}"),
    "losses": "distance\tpath loss (dB)\n" + lines("{0:g}\t{loss}"),
    "thousands": "station,rssi\n" + lines('"{0:,.0f}",{1}'),
    "kilometres and metres": "km,dBm\n0+050,-41.125\n0+700,-55.375\n1+250,-60.625\n2+000,-72.875\n",
    "with letters": "Place,RSSI\nK0+050,-41.125\nPK 0+700.0,-55.375\n1k250m,-60.625\nkm 2 + 0,-72.875\n",
    "hectometres": "km;Pegel\n0,0+50;-41,125\n0,7+00;-55,375\n1,2+50;-60,625\n2,0+00;-72,875\n",
    "stations of 20 m": "Estaca;Nível\n2+10,00;-41,125\n35+0,00;-55,375\n62+10,00;-60,625\n100+0,00;-72,875\n",
}


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_tables_as_people_save_them(read, kind, encoding):
    check(read(TEXTS[kind].encode(encoding)))


@pytest.mark.parametrize(("header", "encoding"), [("Уровень;Расстояние", "cp1251"), ("接收电平,距离", "gbk")])
def test_headings_in_other_scripts(read, header, encoding):
    for each in encoding, "utf-8":
        check(read((header + "\n" + lines("{1};{0}" if ";" in header else "{1},{0}")).encode(each)))


def test_the_result_says_what_it_took(read):
    assert read(TEXTS["kilometres"]).columns == {
        "chainage": "column 1 ('km'), in kilometres",
        "level": "column 2 ('Pegel [dBm]'), in dBm",
    }


def test_two_columns_of_which_nothing_is_known(read):
    check(read(TEXTS["plain"] + "Surveyed 4 Mar 2026"))
    with pytest.warns(pmm.AccuracyWarning, match="were taken as chainage and level"):
        check(read("Tunnel A, second bore\n" + TEXTS["level first"]))
    with pytest.warns(pmm.AccuracyWarning, match="were taken as chainage and level"):
        read(lines("{i},{1}"))


def test_stations_of_a_hundred(read):
    text = "Station,RSSI\n0+50,-41.125\n7+00,-55.375\n12+50,-60.625\n20+00,-72.875\n"
    with pytest.warns(pmm.AccuracyWarning, match="stations of 100 m; give units"):
        check(read(text))
    check(read(text, "ft"), np.multiply(ROWS, [0.3048, 1]))


def test_a_workbook_with_two_bands_and_its_own_chainage(tmp_path):
    book = openpyxl.Workbook()
    for row in [("chainage", "450 MHz level", "900 MHz level"), *((at + 8000, -50, level) for at, level in ROWS)]:
        book.active.append(row)
    book.save(tmp_path / "drive.xlsx")
    with pytest.raises(ValueError, match="choose one with column"):
        pmm.read_drive_test(tmp_path / "drive.xlsx")
    for column in 3, "900":
        check(pmm.read_drive_test(tmp_path / "drive.xlsx", column=column, start=8000))


@pytest.mark.parametrize("at", ["50,", "700,", "End"])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        *((f"600,{cell}", "no level") for cell in ("", "n/a", "no service", "kein Netz", "#N/A", "-999", "-9999.0")),
        *((f"600,{code}", rf"code for no reading \({code}\)") for code in (0, 99, 127, 255, -128, -140, -200, 32767)),
        *((f"600,{cell}", "floor.*biases a fit") for cell in ("<-110", "≤ -120 dBm", "below -110")),
        *((f"{cell},-50", "no chainage") for cell in ("", "NaN", "no fix")),
    ],
)
def test_rows_without_a_reading_are_counted(read, row, message, at):
    with pytest.warns(pmm.AccuracyWarning, match=f"^2 of the rows .*{message}") as caught:
        test = read((HEADED + "End").replace(f"\n{at}", f"\n{row}\n{row}\n{at}"))
    check(test)
    assert test.warnings == (str(caught[0].message),)


@pytest.mark.parametrize("row", ["600 no service 9", "600     9"])
def test_a_row_between_spaces_that_lacks_its_level(read, row):
    with pytest.warns(pmm.AccuracyWarning, match="1 of the rows have no level"):
        check(read("distance rssi snr\n" + lines("{0} {1} 9").replace("700", f"{row}\n700")))


def test_a_log_that_mostly_has_no_service(read):
    silent = "10:00:01,,no service\n" + "10:00:02,10,no service\n" * 300
    with pytest.warns(pmm.AccuracyWarning, match="602 of the rows have no level"):
        check(read("time,distance,level\n" + silent + lines("10:00:03,{0},{1}") + silent))


@pytest.mark.parametrize(
    "levels", [(0, -12, -19, -25), (3, 0, -8, -20), (-95, -110, -128, -121), (-18, -85, -92, -99), (120, 99, 80, 55)]
)
def test_true_levels_are_not_taken_for_codes(read, levels):
    rows = list(zip([1, 100, 200, 300], levels, strict=True))
    check(read("distance,level (dB)\n" + lines("{0},{1}", rows)), rows)


def test_a_receiver_that_writes_its_floor(read):
    rows = [(10 * i, max(-60 - i, -110)) for i in range(80)]
    text = "distance,RSSI\n" + lines("{0},{1}", rows)
    with pytest.warns(pmm.AccuracyWarning, match="30 levels are -110 and none is lower.*floor_db"):
        check(read(text), rows)
    with pytest.warns(pmm.AccuracyWarning, match="30 of the rows are below the receiver's floor"):
        check(read(text, floor_db=-110), rows[:50])


def test_levels_that_may_be_codes(read):
    rows = "50,58\n100,52\n150,47\n"
    with pytest.warns(pmm.AccuracyWarning, match="GSM's code RxLev"):
        check(read("distance,RxLev\n" + rows), [(50, -52), (100, -58), (150, -63)])
    with pytest.warns(pmm.AccuracyWarning, match="no percentage or code"):
        check(read("distance,signal\n" + rows), [(50, 58), (100, 52), (150, 47)])


def two_transmitters(heading):
    return f"distance,{heading},rssi\n" + lines("{0},101,{1}\n{0},102,-8{i}")


@pytest.mark.parametrize("heading", ["PCI", "Cell ID", "BSSID", "gateway_id", "Célula"])
def test_several_transmitters_are_refused(read, heading):
    with pytest.raises(ValueError, match=r"several transmitters.*101, 102: choose one with transmitter"):
        read(two_transmitters(heading))
    for choice in 101, "101", f"{heading}=101":
        check(read(two_transmitters(heading), transmitter=choice))
    assert len(read(two_transmitters(heading), transmitter="all").chainage) == 8
    with pytest.raises(ValueError, match="no row has that name"):
        read(two_transmitters(heading), transmitter=103)


@pytest.mark.parametrize("heading", ["node", "Frequency (MHz)", "Nadajnik"])
def test_what_may_be_several_transmitters_is_warned_of(read, heading):
    with pytest.warns(pmm.AccuracyWarning, match="101, 102; if those are different transmitters"):
        read(two_transmitters(heading))
    check(read(two_transmitters(heading), transmitter=101))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines("{0:g},{1},7.5"), "column 1, column 2, column 3 is clearly that.*with columns"),
        *((f"{name},rssi\n" + lines("{i},{1}"), "column of chainages") for name in ("packet", "Zähler", "Station", "")),
        ("# packet rssi\n" + lines("{i} {1}"), "column of chainages"),
        ("CH,rssi\n" + lines("{ch},{1}"), "column of chainages"),
        ("time (s),level (dBm)\n" + lines("{0:g},{1}"), r"DriveTest\(speed \* time, level\)"),
        *((f"distance,{name}\n" + lines("{0},{loss}"), "in decibels") for name in ("Signal %", "P (mW)", "Power (W)")),
        ("distance,Signal\n" + lines("{0},{loss}%"), "in decibels"),
        ("Ponto;Kote (m);rssi\n" + lines("{0};40{i}.5;{1}"), "may each hold the chainages"),
        ("distance,rssi\n" + lines("{0:g},5,{1}"), "names 2 columns, but line 2 has 3"),
        (HEADED.replace("700,", "700,5,"), "line 3 has 3 columns"),
        ("distance,rssi\n" + lines("{0},255"), "255 in column 2"),
        ("x,y,rssi\n" + lines("{0},{km},{1}"), "may each hold the chainages"),
        ("chainage,rssi\n" + lines("12.{i},{1}"), "spans only 0.3: give units"),
        ("station,rssi\n" + lines("{i}+1{i},{1}"), "stations of 20 m, 100 m or 100 ft"),
        (HEADED.replace("-55.375", "-5537.5"), "line 3: -5537.5"),
        (HEADED.replace("-55.375", "-55.3x5"), "line 3"),
        (HEADED.replace("700,", "about 700,"), "line 3"),
        (HEADED + "level (dBm),distance\n" + lines("{1},{0}"), "from line 7 has other columns"),
    ],
)
def test_doubtful_tables_are_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_the_caller_settles_the_columns(read):
    text = "a,b,c,Time (ms),Signal (%)\n" + lines("{1},7,{0},{i},50")
    for columns in ("c", "a"), (3, 1), ["3", "A"]:
        check(read(text, columns=columns))
    for choices, message in [
        ({"columns": ("time", "a")}, "is in ms, so it cannot hold the chainages"),
        ({"columns": ("c", "signal")}, "is in %"),
        ({"columns": ("c", "rssi")}, "'rssi' does not name just one of column 1"),
        ({"columns": "ca"}, "columns must be a list of 2"),
        ({"columns": ("c", "a"), "column": "a"}, "cannot go with columns"),
        ({"transmitter": 1.5}, "transmitter must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(text, **choices)


@SEEDED
@given(st.lists(st.tuples(st.integers(0, 20_000), st.integers(-126_000, -1001)), min_size=3), st.sampled_from(",;\t"))
def test_any_table_is_read_back(read, rows, delimiter):
    rows = np.divide(sorted(rows), [1, 1000])
    with warnings.catch_warnings(action="ignore"):  # that many levels are alike
        check(read(f"chainage{delimiter}level\n" + lines(f"{{0:.0f}}{delimiter}{{1:.3f}}", rows)), rows)
