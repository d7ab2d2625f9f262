"""The sources write each link in the form that JupyterLab follows. Here it gets the form that the site needs.

| Leads to | In the source | For the site |
| A section | `validation.ipynb#Known-limits` | `validation.ipynb#known-limits` |
| An API name | `../docstrings.md#pmmlib.Circle` | `#pmmlib.Circle`, which is autodoc's entry |
| A cited work | `../references.bib#betcke2005` | The role `cite:t` of sphinxcontrib-bibtex, with the link's text |

Docstrings too are written as JupyterLab shows them, in Markdown, and their marks for code are mended for Sphinx.
"""

import json
import re
from pathlib import Path

from myst_parser.mdit_to_docutils.base import default_slugify
from sphinx.application import Sphinx

# Code is matched as well, so that a link which is only quoted in it stays as it is.
CODE_OR_LINK = re.compile(
    r"(?P<ticks>`+).+?(?P=ticks)|\[(?P<text>[^\[\]]*)\]\((?P<file>[\w./-]*)#(?P<anchor>[^\s)]+)\)", re.DOTALL
)
CODE_AND_NEIGHBOURS = re.compile(r"(?P<before>[\w−+=·])?(?P<code>(?P<ticks>`+)[^`]+(?P=ticks))(?P<after>[\w−+=·(])?")
_BEFORE_NAPOLEON = 100
_AFTER_EXECUTION = 600  # which replaces a notebook's source at the usual priority of 500


def for_the_site(markdown: str) -> str:
    def convert(match: re.Match[str]) -> str:
        text, file, anchor = match.group("text", "file", "anchor")
        if match["ticks"]:
            return match[0]
        if file.endswith(".bib"):
            return f"{{cite:t}}`{{{text}}}{anchor}`"
        if anchor.partition(".")[0] == "pmmlib":
            return f"[{text}](#{anchor})"
        return f"[{text}]({file}#{default_slugify(anchor)})"

    return CODE_OR_LINK.sub(convert, markdown)


def convert_links(app: Sphinx, page: str, source: list[str]) -> None:
    """Convert a page's Markdown. In a notebook that includes what its cells display, but not their code."""
    if Path(app.env.doc2path(page)).suffix != ".ipynb":
        source[0] = for_the_site(source[0])
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = for_the_site("".join(cell["source"]))
        for output in cell.get("outputs", []):
            if "text/markdown" in (forms := output.get("data", {})):
                forms["text/markdown"] = for_the_site("".join(forms["text/markdown"]))
    source[0] = json.dumps(notebook)


def separate_code(app: Sphinx, what: str, name: str, obj: object, options: object, lines: list[str]) -> None:
    """Sphinx misreads code that touches a letter or a sign, as in −`order`. An escaped space between prints nothing."""

    def separate(match: re.Match[str]) -> str:
        return r"\ ".join(filter(None, match.group("before", "code", "after")))

    if lines:
        lines[:] = CODE_AND_NEIGHBOURS.sub(separate, "\n".join(lines)).split("\n")


def connect(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", separate_code, priority=_BEFORE_NAPOLEON)
    app.connect("source-read", convert_links, priority=_AFTER_EXECUTION)
