"""Formats that are not read. Each is refused by its name, with what to export instead."""

import re
from typing import NamedTuple

from .text import find_encoding

_HEAD = 4096  # bytes that show the format

_SECTION = "export the cross-section as DXF, or its points as CSV"
_CLOUD = "export one slice of it as XYZ or CSV text"
_SHEET = "save it as xlsx or CSV"


class _Format(NamedTuple):
    name: str
    advice: str
    start: bytes = b""  # a regular expression for the start of the file
    suffixes: str = ""


_XML = rb"\s*(?:<[?!].*?)?<(?:\w+:)?"
_ZIP = rb"PK\x03\x04.*"
_FORMATS = [
    _Format("a LandXML file", _SECTION, _XML + b"LandXML"),
    _Format("an IFC model", _SECTION, rb"\s*ISO-10303-21.*FILE_SCHEMA\W*IFC|" + _XML + b"ifcXML|" + _ZIP + rb"\.ifc"),
    _Format("a STEP or IFC model", _SECTION, rb"\s*ISO-10303-21", ".ifc .ifczip .step .stp"),
    _Format("an IGES model", _SECTION, rb"[^\n]{72}S[ 0]{6}1\s", ".igs .iges"),
    _Format("a DWG drawing", "save it as DXF", rb"AC10\d\d"),
    _Format("a DGN drawing", "save it as DXF", suffixes=".dgn"),
    _Format("a Revit model", _SECTION, suffixes=".rvt .rfa"),
    _Format("a Rhino model", _SECTION, rb"3D Geometry File Format"),
    _Format("an SVG picture", _SECTION, _XML + b"svg"),
    _Format("a KML file", _SECTION, _XML + b"kml", ".kmz"),
    _Format("a GML file", _SECTION, suffixes=".gml"),
    _Format(
        "a web page (HTML)", "copy its table into a spreadsheet, and " + _SHEET, b"(?i)" + _XML + b"(?:html|table)"
    ),
    _Format("an XML spreadsheet", _SHEET, _XML + b"Workbook"),
    _Format("an XML file", _SECTION, rb"\s*<\?xml"),
    _Format("a GeoJSON file", _SECTION, rb'\s*\{.*"(?:coordinates|FeatureCollection)"'),
    _Format("a JSON file", _SECTION, rb'\s*(?:\{\s*"|\[\s*[\[{])'),
    _Format("WKT geometry", _SECTION, rb"\s*(?:MULTI)?(?:POLYGON|LINESTRING)\s*Z?\s*\("),
    _Format("a shapefile", _SECTION, rb"\x00\x00\x27\x0a"),
    _Format("a GeoPackage or other SQLite database", _SECTION, rb"SQLite format 3"),
    _Format("a LAS or LAZ point cloud", _CLOUD, rb"LASF"),
    _Format("an E57 point cloud", _CLOUD, rb"ASTM-E57"),
    _Format("a PTX point cloud", _CLOUD, suffixes=".ptx"),
    _Format("a ReCap point cloud", _CLOUD, suffixes=".rcp .rcs"),
    _Format("a Leica GSI file", "export its points as CSV", rb"\*?11\d{4}\+\w{8,16} \d\d", ".gsi"),
    _Format("an STL mesh", _SECTION, rb"solid\b.*\s+facet", ".stl"),
    _Format("a PDF document", _SECTION, rb"%PDF-"),
    _Format("a picture, which is a binary file", _SECTION, rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*"),
    _Format("a MATLAB or NumPy file", "save its points as CSV", rb"MATLAB \d\.\d MAT|\x93NUMPY", ".npz"),
    _Format("an OpenDocument (ODS) spreadsheet", _SHEET, _ZIP + b"opendocument"),
    _Format("a binary Excel workbook (xlsb)", _SHEET, suffixes=".xlsb"),
    _Format("a Word document", "copy its table into a spreadsheet, and " + _SHEET, suffixes=".doc .docx .rtf"),
    _Format("an old or encrypted Excel workbook (xls)", _SHEET, rb"\xd0\xcf\x11\xe0"),
    _Format("a compressed archive", "unpack it first", rb"\x1f\x8b|7z\xbc\xaf|Rar!", ".zip"),
]
# In text these may be no more than a list of points, so they are named only if they cannot be read as one.
_MAYBE_TABLES = [
    _Format("a PLY point cloud or mesh", _CLOUD, rb"ply\s+format"),
    _Format("a PCD point cloud", _CLOUD, rb"# \.PCD", ".pcd"),
    _Format("an OBJ mesh", _SECTION, suffixes=".obj"),
]


def refuse_other_format(data: bytes, suffix: str, is_unreadable: bool = False, advice: str = "") -> None:
    """Raise a ValueError that names the format, if the start of the file or its suffix shows one that is not read.

    The message ends with the `advice`, or else with what to export for a section.
    """
    head = data[:_HEAD].removeprefix(b"\xef\xbb\xbf")
    if encoding := find_encoding(head):
        head = head.decode(encoding, "ignore").encode()
    for name, usual_advice, start, suffixes in _FORMATS + _MAYBE_TABLES * is_unreadable:
        if (start and re.match(start, head, re.DOTALL)) or suffix.lower() in suffixes.split():
            raise ValueError(f"it is {name}: {advice or usual_advice}")
