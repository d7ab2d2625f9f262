"""Route files: TOML that a person can write. book/reference/route_files.md gives the format.

This module reads and writes a whole route. `parts` does so for its sections and walls, and `entries` for the TOML.
"""

import os
import tomllib
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

from ..._io import naming_file
from ..._util import quantities
from ..._util.files import blaming, require_writable, resolved, write
from ...geometry import Section
from ...waveguide import Waveguide, plain_wall
from ..route import MAX_OBSTACLES, MAX_STRETCHES, Route
from ..stretch import Obstacle, Stretch
from . import parts
from .entries import MAX_BYTES, Entry, keys_text, metres, plain, suggestion, tables_of

_FORMAT_VERSION = 1  # rises only if a key is removed or changes its meaning. Every earlier version must still be read
_SHARED = ("section", "wall", "floor", "roughness", "clutter_db_per_km")  # the top of the file may give their defaults
_TOP = ("format_version", *_SHARED, "fill", "sections", "walls", "stretch", "obstacle")
_STRETCH = ("length", "radius", "turn", *_SHARED)
_OBSTACLE = ("section", "at", "length", "metal")

_Thing = TypeVar("_Thing")
_Table = dict[str, Any]


def read_route(path: str | os.PathLike[str]) -> Route:
    """The route in a TOML file, written by hand or by `Route.save`. The page "Route files" gives the format.

    Raises:
        ValueError: If the file is wrong. The message names the key and the cause.
    """
    return read_route_file(path)[0]


def read_route_file(path: str | os.PathLike[str]) -> tuple[Route, list[Path]]:
    """The route in a file, and the profile files that it names."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a route file, not {type(path).__name__}")
    with naming_file(path) as file:
        return _Reader(Entry(tables_of(file)), file.parent).read()


class _Catalogue(Generic[_Thing]):
    """The sections or the walls of a file. Each is made once, however often it is used."""

    def __init__(self, top: Entry, key: str, make: Callable[[Entry], _Thing], built_in: Collection[str] = ()) -> None:
        self._key, self._make, self._built_in = key, make, built_in
        self._made: dict[str, _Thing] = {}
        self._named = {name: self._once(top[key][name]) for name in top[key].names()} if key in top else {}

    def _once(self, entry: Entry) -> _Thing:
        if (text := repr(entry.value)) not in self._made:
            self._made[text] = self._make(entry)
        return self._made[text]

    def find(self, entry: Entry) -> _Thing:
        """What `entry` names, or describes in a table of its own."""
        if not isinstance(name := entry.value, str):
            return self._once(entry)
        if name in self._named:
            return self._named[name]
        # A name that differs from one of the file's only in case must not quietly become a built-in material.
        if plain(name) in map(plain, self._named) or plain(name).replace("aluminum", "aluminium") not in self._built_in:
            entry.fail(f"{name!a} is not among the {self._key}; {suggestion(name, [*self._named, *self._built_in])}")
        return self._once(entry)


class _Reader:
    def __init__(self, top: Entry, folder: Path) -> None:
        _check_version(top)
        self._top, self._folder = top.table(_TOP), folder
        self._profiles: list[Path] = []
        self._guides: dict[Waveguide, Waveguide] = {}
        self._sections = _Catalogue(top, "sections", self._section)
        self._walls = _Catalogue(top, "walls", parts.wall_from, parts.WALL_NAMES)
        self._fill = parts.material_from(top["fill"]) if "fill" in top else None

    def read(self) -> tuple[Route, list[Path]]:
        if "stretch" not in self._top:
            self._top.fail("it has no [[stretch]], and a route needs at least one")
        shared = self._parts(self._top)
        stretches = [self._stretch(entry, shared) for entry in self._listed("stretch", MAX_STRETCHES)]
        obstacles = [self._obstacle(entry) for entry in self._listed("obstacle", MAX_OBSTACLES)]
        return Route(stretches, obstacles), self._profiles

    def _listed(self, word: str, most: int) -> list[Entry]:
        entries = self._top[word].listed(word) if word in self._top else []
        if len(entries) > most:
            entries[most].fail(f"it is one too many, as a route has a limit of {most:,}")
        return entries

    def _section(self, entry: Entry) -> Section:
        section = parts.section_from(entry, self._folder)
        if "profile" in entry:
            self._profiles.append(parts.profile_path(entry["profile"], self._folder))
        return section

    def _parts(self, entry: Entry) -> dict[str, Any]:
        """The values of those keys of `entry` that stretches may share."""
        readers: dict[str, Callable[[Entry], Any]] = {
            "section": self._sections.find,
            "wall": self._walls.find,
            "floor": lambda floor: None if floor.says("none") else self._walls.find(floor),
            "roughness": lambda roughness: None if roughness.says("none") else parts.roughness_from(roughness),
            "clutter_db_per_km": _clutter,
        }
        return {key: readers[key](entry[key]) for key in _SHARED if key in entry}

    def _stretch(self, entry: Entry, shared: dict) -> Stretch:
        values = shared | self._parts(entry.table(_STRETCH))
        for key in ("section", "wall"):
            if key not in values:
                entry.fail(f"the key {key} is missing: give it here, or at the top of the file for all stretches")
        length, radius = entry["length"].quantity(quantities.distance), _radius(entry)
        section, wall, floor = (values.pop(key, None) for key in ("section", "wall", "floor"))
        with entry.blamed():
            guide = Waveguide(section, wall, floor=floor, fill=self._fill)
            return Stretch(self._guides.setdefault(guide, guide), length, radius, **values)

    def _obstacle(self, entry: Entry) -> Obstacle:
        entry.table(_OBSTACLE)
        section, at = self._sections.find(entry["section"]), entry["at"].quantity(quantities.chainage)
        length = entry["length"].length() if "length" in entry else 0.0
        with entry.blamed():
            return Obstacle(section, at, length, metal="metal" in entry and entry["metal"].boolean())


def _check_version(top: Entry) -> None:
    if "format_version" not in top:
        top.table(_TOP)  # it may be misspelt
        top.fail(f"the key format_version is missing: start a route file with format_version = {_FORMAT_VERSION}")
    entry = top["format_version"]
    if (version := entry.number()) < 1 or version % 1:
        entry.refuse(f"a whole number from 1, such as {_FORMAT_VERSION}")
    if version > _FORMAT_VERSION:
        entry.fail(f"version {version:g} is from a later pmmlib. This one reads up to {_FORMAT_VERSION}: upgrade it")


def _clutter(entry: Entry) -> float:
    clutter = entry.quantity(lambda text: quantities.signed(text, "db/km", 'dB per kilometre, as 20 or "20 dB/km"'))
    return clutter if clutter >= 0 else entry.refuse("a loss of zero or more")


def _radius(entry: Entry) -> float | None:
    """The signed radius of a stretch, or None if it is straight."""
    if "radius" not in entry or entry["radius"].is_infinite():
        if "turn" in entry:
            entry["turn"].fail("a stretch that turns needs a radius")
        return None
    radius = entry["radius"].length()
    if "turn" not in entry:
        return radius
    if radius < 0:
        entry["radius"].fail("give either a negative radius, for a left turn, or the key turn, but not both")
    return radius if entry["turn"].choice(("left", "right")) == "right" else -radius


def write_route(stretches: Sequence[Stretch], obstacles: Sequence[Obstacle], path: str | os.PathLike[str]) -> None:
    """Write a route file whole, or leave any older file as it was."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {type(path).__name__}")
    data, name = route_bytes(stretches, obstacles), os.fspath(path)
    with blaming(f"cannot write {name!r}"):
        if len(data) > MAX_BYTES:
            raise OSError(f"it would be above the limit of {MAX_BYTES // 10**6} MB for a route file")
        require_writable(name)
    write({resolved(name): data})


def route_bytes(stretches: Sequence[Stretch], obstacles: Sequence[Obstacle]) -> bytes:
    """The content of a route file. It is read back, so that a number beyond the parsers' range is refused now."""
    names: dict[str, dict[str, str]] = {"wall": {}, "section": {}}  # by the text of their keys

    def name_of(word: str, table: _Table) -> str:
        """Each wall and each section is written once, under a name."""
        return names[word].setdefault(keys_text(table), f"{word}_{len(names[word]) + 1}")

    top: _Table = {"format_version": _FORMAT_VERSION}
    if (fill := stretches[0].guide.fill) is not None:
        with Entry(None, "cannot save the filling").blamed():
            top["fill"] = parts.material_table(fill)
    texts = ["# A route for pmmlib. A number without a unit is in SI.\n" + keys_text(top)]
    for number, stretch in enumerate(stretches, start=1):
        with Entry(None, f"cannot save stretch {number}").blamed():
            texts.append("[[stretch]]\n" + keys_text(_stretch_table(stretch, name_of)))
    for number, obstacle in enumerate(obstacles, start=1):
        with Entry(None, f"cannot save obstacle {number}").blamed():
            table: _Table = {"at": metres(obstacle.at), "length": metres(obstacle.length)}
            table["section"] = name_of("section", parts.section_table(obstacle.section))
        texts.append("[[obstacle]]\n" + keys_text((table | {"metal": True}) if obstacle.metal else table))
    texts += [f"[{word}s.{name}]\n{keys}" for word in names for keys, name in names[word].items()]
    text = "\n\n".join(texts) + "\n"
    try:
        _Reader(Entry(tomllib.loads(text)), Path()).read()
    except ValueError as error:
        raise ValueError(f"cannot save {error}") from None
    return text.encode()


def _stretch_table(stretch: Stretch, name_of: Callable[[str, _Table], str]) -> _Table:
    table: _Table = {"length": metres(stretch.length)}
    if stretch.radius is not None:
        table |= {"radius": metres(abs(stretch.radius)), "turn": "right" if stretch.radius > 0 else "left"}
    table["section"] = name_of("section", parts.section_table(stretch.guide.section))
    table["wall"] = name_of("wall", parts.wall_table(plain_wall(stretch.guide)))
    if stretch.guide.floor is not None:
        table["floor"] = name_of("wall", parts.wall_table(stretch.guide.floor))
    if stretch.roughness is not None:
        table["roughness"] = parts.roughness_table(stretch.roughness)
    if stretch.clutter_db_per_km:
        table["clutter_db_per_km"] = float(stretch.clutter_db_per_km)
    return table
