"""Output files: checked before the work, and then written all or none."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

KINDS = ("csv", "json", "figure")
_PICTURES = (".png", ".svg", ".pdf")


def destinations(names: Mapping[str, str | None], profile: str | None) -> dict[str, Path]:
    """The file for each kind of output that has one. Raise a `ValueError` unless all can be written."""
    if names["figure"] is not None and Path(names["figure"]).suffix.lower() not in _PICTURES:
        raise ValueError(f"--figure: {names['figure']!r} must end in one of {', '.join(_PICTURES)}")
    if names["csv"] == names["json"] == "-":
        raise ValueError("only one of --csv and --json can be printed: give the other a file")
    paths = {kind: _resolved(name) for kind, name in names.items() if name is not None and name != "-"}
    taken = {} if profile is None else {"profile": _resolved(profile)}
    for kind, path in paths.items():
        with _blaming(f"--{kind}: cannot write {names[kind]!r}"):
            for other, used in taken.items():
                if path == used or (path.exists() and used.exists() and path.samefile(used)):
                    raise OSError(f"it is also the file of --{other}")
            if not path.parent.is_dir():
                raise OSError("its folder does not exist")
            if (path.exists() and not path.is_file()) or str(names[kind]).endswith(("/", os.sep)):
                raise OSError("it is a folder or a device, not a file")
            if path.exists() and not os.access(path, os.W_OK):
                raise OSError("it is read-only")
            _workspace(path).cleanup()
        taken[kind] = path
    return paths


def write(contents: Mapping[Path, bytes]) -> None:
    """Write every file whole, or leave them all as they were."""
    with ExitStack() as workspaces, ExitStack() as undo:
        folders = {}
        for path, data in contents.items():
            with _blaming(f"cannot write {str(path)!r}"):
                folder = folders[path] = Path(workspaces.enter_context(_workspace(path)))
                (folder / "new").write_bytes(data)
                if path.exists():
                    shutil.copy2(path, folder / "old")
                    shutil.copymode(path, folder / "new")
        for path, folder in folders.items():
            with _blaming(f"cannot write {str(path)!r}"):
                os.replace(folder / "new", path)
            if (folder / "old").exists():
                undo.callback(os.replace, folder / "old", path)
            else:
                undo.callback(path.unlink)
        undo.pop_all()


def _resolved(name: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(name)))


def _workspace(path: Path) -> tempfile.TemporaryDirectory[str]:
    """A folder beside `path`, from which a file can be moved onto it in one step."""
    return tempfile.TemporaryDirectory(prefix=".pmmlib-", dir=path.parent)


@contextmanager
def _blaming(subject: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ValueError(f"{subject}: {error.strerror or error}") from None
