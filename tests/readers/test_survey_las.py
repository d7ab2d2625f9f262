"""LAS and LAZ files: their coordinate systems and their flags. Each holds the same known tunnel."""

import io

import laspy
import lazrs
import numpy as np
import pyproj
import pytest
from laspy.vlrs.known import GeoKeyDirectoryVlr, GeoKeyEntryStruct, WktCoordinateSystemVlr
from scipy.spatial.distance import pdist
from survey_trial.clouds import Piece, Tunnel, outline

import pmmlib as pmm
from pmmlib.routes.survey.las import las_points

FOOT, US_FOOT = 0.3048, 1200 / 3937
TUNNEL = Tunnel([Piece(outline("arch", 4, 6), 60, 200)], start=(0, 0, 0)).scan(300)  # east, north and up
NEW_YORK = pyproj.CRS(2263).to_wkt("WKT1_GDAL")


def keys(**values):
    """A record of GeoTIFF's keys."""
    codes = {"model": 1024, "geodetic": 2048, "projected": 3072, "plan": 3076, "vertical": 4096, "height": 4099}
    record = GeoKeyDirectoryVlr()
    record.geo_keys = [GeoKeyEntryStruct(codes[name], 0, 1, value) for name, value in values.items()]
    record.geo_keys_header.number_of_keys = len(values)
    return record


def wkt(system, version="WKT1_GDAL"):
    return WktCoordinateSystemVlr(pyproj.CRS(system).to_wkt(version))


def write(path, points, *records, wkt_rules=False, form=6, **fields):
    header = laspy.LasHeader(point_format=form)
    header.offsets, header.scales = np.floor(points.min(axis=0)), np.full(3, 0.001)
    header.global_encoding.wkt = wkt_rules
    header.vlrs.extend(records)
    data = laspy.LasData(header)
    data.x, data.y, data.z = points.T
    for name, values in fields.items():
        data[name] = values
    data.write(path)
    return path


def read(path, units=None):
    return np.concatenate(list(las_points(path, units, lambda done: None)))


@pytest.mark.parametrize(
    ("records", "wkt_rules", "plan", "height"),
    [
        ([keys(model=1, projected=2263)], False, US_FOOT, US_FOOT),
        ([keys(projected=26918, vertical=6360)], False, 1, US_FOOT),
        ([keys(projected=2263, vertical=5703)], False, US_FOOT, 1),
        ([keys(projected=32118, plan=9003, vertical=5703, height=9003)], False, US_FOOT, US_FOOT),
        ([keys(model=1, geodetic=4269, projected=32767, plan=9002)], False, FOOT, FOOT),
        ([keys(projected=32618, vertical=4979)], False, 1, 1),
        ([keys(projected=32618, vertical=5715)], False, 1, -1),  # a depth
        ([keys(projected=2263), wkt(32618)], True, 1, 1),
        ([wkt(32618), keys(projected=2263)], False, US_FOOT, US_FOOT),
        ([keys(model=1), wkt(2263)], False, US_FOOT, US_FOOT),
        ([wkt("EPSG:26918+6360")], True, 1, US_FOOT),
        ([wkt("EPSG:2263+5703", "WKT2_2019")], True, US_FOOT, 1),
        ([wkt("EPSG:26918+8228", "WKT1_ESRI")], True, 1, FOOT),
        ([WktCoordinateSystemVlr(NEW_YORK[:-1] + ',VERTCS["NAVD88",UNIT["Foot_US",1.0]]]')], True, US_FOOT, FOOT),
        ([WktCoordinateSystemVlr('LOCAL_CS["mine",LOCAL_DATUM["shaft",0],UNIT["pied",0.3048]]')], True, FOOT, FOOT),
    ],
)
def test_the_units_of_the_plan_and_of_the_height(tmp_path, records, wkt_rules, plan, height):
    points = TUNNEL + np.array([305_000, 61_000, 30])
    path = write(tmp_path / "cloud.las", points / [plan, plan, height], *records, wkt_rules=wkt_rules)
    np.testing.assert_allclose(read(path), points, rtol=0, atol=1e-3)


def placed(system, longitude, latitude):
    """The tunnel at a place on the Earth, by way of a plane that touches it there."""
    plane = f"+proj=topocentric +lon_0={longitude} +lat_0={latitude} +ellps=WGS84"
    geocentric = pyproj.Transformer.from_pipeline(plane).transform(*TUNNEL.T, direction="INVERSE")
    return np.column_stack(pyproj.Transformer.from_crs(4978, system, always_xy=True).transform(*geocentric))


@pytest.mark.parametrize(
    ("system", "longitude", "latitude"),
    [
        (3857, 14, 46),
        (3857, -70, -33),
        (3395, 20, 68),
        (4087, 8, 47),
        (3035, -22, 64),
        (5513, 14, 50),
        (4978, 151, -34),
    ],
    ids=["web Mercator", "in the south", "Mercator", "plate carree", "equal area", "mirrored Krovak", "geocentric"],
)
def test_a_grid_that_is_not_true_to_scale_is_undone(tmp_path, system, longitude, latitude):
    record = keys(model=3, geodetic=system) if system == 4978 else keys(projected=system)
    found = read(write(tmp_path / "cloud.las", placed(system, longitude, latitude), record))
    np.testing.assert_allclose(pdist(found), pdist(TUNNEL), rtol=1e-3, atol=3e-3)
    np.testing.assert_allclose(found[:, 2] - found[0, 2], TUNNEL[:, 2] - TUNNEL[0, 2], atol=3e-3)
    assert np.linalg.det(np.linalg.lstsq(TUNNEL - TUNNEL[0], found - found[0])[0]) > 0  # it is not mirrored


@pytest.mark.parametrize(
    ("system", "origin"), [(32633, (700_000, 5e6, 0)), (2053, (50_000, 2.9e6, 0)), (2154, (9, 9, 0))]
)
def test_an_ordinary_grid_and_a_sites_own_coordinates_are_kept(tmp_path, system, origin):
    found = read(write(tmp_path / "cloud.las", TUNNEL + origin, wkt(system)))
    np.testing.assert_allclose(found, TUNNEL + origin, rtol=0, atol=1e-3)


@pytest.mark.parametrize("record", [wkt(4326), wkt(4979, "WKT2_2019"), keys(model=2, geodetic=4269)])
def test_degrees_are_refused_unless_the_units_are_given(tmp_path, record):
    with pytest.raises(ValueError, match="latitude and longitude"):
        read(write(tmp_path / "cloud.las", TUNNEL, record))
    np.testing.assert_allclose(read(tmp_path / "cloud.las", "m"), TUNNEL, atol=1e-3)


@pytest.mark.parametrize("record", [keys(projected=32767), WktCoordinateSystemVlr("Mine grid 1987")])
def test_an_unknown_system_gets_a_warning(tmp_path, record):
    with pytest.warns(pmm.AccuracyWarning, match="coordinate system is unknown"):
        read(write(tmp_path / "cloud.las", TUNNEL, record))


def test_geocentric_coordinates_that_are_not_marked_are_refused(tmp_path):
    np.savetxt(tmp_path / "cloud.xyz", placed(4978, 14, 46), "%.3f")
    with pytest.raises(ValueError, match="geocentric"):
        pmm.read_survey(tmp_path / "cloud.xyz", pmm.PerfectConductor())


@pytest.mark.parametrize("form", [1, 7])
def test_withheld_points_and_noise_are_left_out(tmp_path, form):
    classes, withheld = np.resize([0, 7, 18, 2, 2], len(TUNNEL)), np.resize([0, 0, 0, 1, 0], len(TUNNEL))
    found = read(write(tmp_path / "cloud.laz", TUNNEL, form=form, classification=classes, withheld=withheld))
    np.testing.assert_allclose(found, TUNNEL[np.isin(np.arange(len(TUNNEL)) % 5, [0, 4])], atol=1e-3)


def test_blocks_of_different_sizes_as_in_copc(tmp_path):
    path = write(tmp_path / "cloud.laz", TUNNEL)
    data, layout = laspy.read(path), lazrs.LazVlr.new_for_compression(6, 0, True)
    start = data.header.offset_to_point_data - len(layout.record_data())
    stream = io.BytesIO()
    stream.write(path.read_bytes()[:start] + layout.record_data())
    compressor = lazrs.LasZipCompressor(stream, layout)
    compressor.compress_chunks([part.tobytes() for part in np.split(data.points.array, [1, 100])])
    compressor.done()
    path.write_bytes(stream.getvalue())
    np.testing.assert_allclose(read(path), TUNNEL, atol=1e-3)
