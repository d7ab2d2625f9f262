"""The book's own Sphinx extension: it runs the notebooks, and adds sliders, links to equations and launch buttons."""

from sphinx.application import Sphinx

from . import citations, downloads, equations, execution, figures, launching, links, live


def keep_colons(app: Sphinx, what: str, name: str, obj: object, options: object, lines: list[str]) -> None:
    """Napoleon reads what precedes a colon in a property's docstring as its type. Give it an empty one."""
    if what in ("property", "attribute", "data") and lines and ":" in lines[0]:
        lines[0] = ": " + lines[0]


def drop_thebe(app: Sphinx) -> None:
    """Jupyter Book adds Thebe's script twice, which is an error on every page. The book has no use for it."""
    for listeners in app.events.listeners.values():
        listeners[:] = [one for one in listeners if getattr(one.handler, "__name__", "") != "init_thebe_core"]


def setup(app: Sphinx) -> dict[str, bool]:
    drop_thebe(app)
    citations.register()
    app.connect("autodoc-process-docstring", keep_colons, priority=100)
    for part in (downloads, equations, execution, figures, launching, links, live):
        part.connect(app)
    return {"parallel_read_safe": True}
