"""The saved notebooks are complete, in the table of contents, and open to nbval's comparison.

They are also folded and linked as JupyterLab needs. test_lab.py shows in a real one that those forms work.
"""

import re
import tomllib
from functools import cache
from itertools import pairwise
from pathlib import Path

import docstrings
import nbformat
import pytest
import yaml
from book_site import launching, links
from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
PAGES = [path.relative_to(ROOT) for path in docstrings.pages()]
each_notebook = pytest.mark.parametrize("path", [p for p in PAGES if p.suffix == ".ipynb"], ids=lambda p: p.stem)


def listed(entry):
    """Every file named under an entry of the table of contents."""
    children = [child for key in ("parts", "chapters", "sections") for child in entry.get(key, [])]
    return [entry[key] for key in ("root", "file") if key in entry] + [f for c in children for f in listed(c)]


def code_cells(path):
    return [cell for cell in nbformat.read(ROOT / path, as_version=4).cells if cell.cell_type == "code"]


def test_the_table_of_contents_lists_every_page_once():
    contents = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
    assert sorted(listed(contents)) == sorted(page.with_suffix("").as_posix() for page in PAGES)


@each_notebook
def test_saved_after_one_clean_run(path):
    cells = code_cells(path)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)), "run make notebooks"
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"


@each_notebook
def test_no_cell_escapes_nbval(path):
    for cell in code_cells(path):
        marks = " ".join([cell.source, *cell.metadata.get("tags", [])])
        assert not re.search(r"nbval[-_](skip|ignore)|validate[-_]ignore|skip-execution", marks, re.IGNORECASE)


@each_notebook
def test_small_and_free_of_local_state(path):
    text = (ROOT / path).read_text(encoding="utf-8")
    assert len(text.encode()) < 1.5e6
    for state in ("application/vnd.jupyter.widget", "iopub.execute_input", "site-packages/", f"{ROOT}/book"):
        assert state not in text, "run make notebooks"


@each_notebook
def test_running_all_cells_gives_no_solution_away(path):
    assert not [
        cell.source for cell in code_cells(path) if "solution" in cell.metadata.get("tags", []) and cell.outputs
    ]


@each_notebook
def test_what_the_site_folds_is_folded_in_jupyter_and_colab(path):
    for cell in code_cells(path):
        folded = bool({"hide-input", "hide-cell", "remove-input", "remove-cell"} & set(cell.metadata.get("tags", [])))
        assert cell.metadata.get("jupyter", {}).get("source_hidden", False) == folded, "run make notebooks"
        assert (cell.metadata.get("cellView") == "form") == folded, "run make notebooks"


def test_the_copy_for_colab_has_one_title_on_each_folded_cell():
    checks = {"cellView": "form", "mystnb": {"code_prompt_show": "Show the checks"}}
    cells = [nbformat.v4.new_code_cell("import pmmlib", metadata=data) for data in ({}, {"cellView": "form"}, checks)]
    notebook = nbformat.v4.new_notebook(cells=cells)
    for _ in range(2):  # as in a second build
        launching.prepare_for_colab(notebook)
    install, *others = [cell.source.removesuffix("import pmmlib") for cell in notebook.cells]
    assert others == ["", "# @title The code\n", "# @title The checks\n"]
    assert "%pip install" in install


def test_the_install_cell_leaves_colab_its_own_ipython_and_ipywidgets():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["optional-dependencies"]
    assert {"ipython>=7.34", "ipywidgets>=7.7"} <= {*extras["book"], *extras["notebook"]}
    assert not re.search(r"--upgrade|-U\b|--force", launching.INSTALL)


@each_notebook
def test_saved_sliders_leave_their_picture_and_a_word_on_how_to_start_them(path):
    for cell in code_cells(path):
        forms = [output.get("data", {}) for output in cell.outputs]
        for place, form in enumerate(forms):
            if "data-frames=" in form.get("text/markdown", ""):
                assert "image/png" in forms[place - 1]
                assert "Run All Cells" in forms[place - 2].get("text/markdown", ""), "run make notebooks"


@cache
def markdown_of(path):
    """The parsed Markdown of a page, and of what its cells display."""
    texts = [path.read_text(encoding="utf-8")]
    if path.suffix == ".ipynb":
        cells = nbformat.reads(texts[0], as_version=4).cells
        texts = [cell.source for cell in cells if cell.cell_type == "markdown"]
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        texts += [output.get("data", {}).get("text/markdown", "") for output in outputs]
    parser = MarkdownIt().enable("table")
    return [token for text in texts for token in parser.parse(text)]


def anchors_of(path):
    """The keys of a bibliography, or JupyterLab's names for the headings: their text, with hyphens for spaces."""
    if path.suffix == ".bib":
        return re.findall(r"^@\w+\{(.+),", path.read_text(encoding="utf-8"), re.MULTILINE)
    titles = [title for before, title in pairwise(markdown_of(path)) if before.type == "heading_open"]
    return ["".join(part.content for part in title.children).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_every_link_arrives_in_jupyterlab(path):
    parts = [part for token in markdown_of(ROOT / path) for part in token.children or []]
    addresses = [part.attrs["href"] for part in parts if part.type == "link_open"]
    for address in (address for address in addresses if not re.match(r"\w+:", address)):
        file, _, anchor = address.partition("#")
        assert file, f"{address}: name the page too, or JupyterLab may take that heading from another open tab"
        target = (ROOT / path.parent / file).resolve()
        assert target.exists(), address
        assert not anchor or anchors_of(target).count(anchor) == 1, address


def test_the_page_of_docstrings_is_fresh():
    assert docstrings.PAGE.read_text(encoding="utf-8") == docstrings.text(), "run python book/_tools/docstrings.py"


@pytest.mark.parametrize(
    ("source", "site"),
    [
        ("[a](../b.ipynb#Is-mode.error-honest?)", "[a](../b.ipynb#is-modeerror-honest)"),
        ("$[0, 1)$, [`Circle`](../docstrings.md#pmmlib.Circle)", "$[0, 1)$, [`Circle`](#pmmlib.Circle)"),
        ("`a` [Wait (1975)](../references.bib#wait1975) `b`", "`a` {cite:t}`{Wait (1975)}wait1975` `b`"),
        ("`` [`a`](b.md#Quoted) ``", None),
        ("```\n[a](b.md#Quoted)\n```", None),
        ("[a](https://example.org/b#Outside)", None),
    ],
)
def test_the_site_gets_its_own_form_of_a_link(source, site):
    assert links.for_the_site(source) == (site or source)


def test_code_that_touches_a_word_in_a_docstring_is_set_apart():
    lines = ["The `Mode`s from −`order` to `order`, as `a +", "b` and (`c`)."]
    links.separate_code(None, "function", "name", None, None, lines)
    assert lines == [r"The `Mode`\ s from −\ `order` to `order`, as `a +", "b` and (`c`)."]


@pytest.mark.parametrize("address", ["", "https://github.com/owner/name"])
def test_the_page_on_running_is_clean_with_or_without_the_address(monkeypatch, address):
    monkeypatch.setenv("PMMLIB_REPOSITORY", address)
    source = [(ROOT / "book/running.md").read_text(encoding="utf-8")]
    assert "REPOSITORY_URL" not in re.sub(r"(?s)<!--.*?-->", "", source[0]), "JupyterLab would show it"
    launching.fill_in_address(None, "book/running", source)
    assert not re.search("REPOSITORY_URL|<!--|-->", source[0])
    assert (f"git clone {address}" in source[0]) == bool(address)
