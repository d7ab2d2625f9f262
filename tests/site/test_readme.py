"""The README's examples print what it shows, its speeds are the stored ones, and its links lead to pages."""

import json
import re

import pytest
from test_notebooks import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_examples_print_what_the_readme_shows(capsys):
    exec("\n".join(re.findall(r"```python\n(.*?)```", README, re.S)), {})
    (shown,) = re.findall(r"```text\n(.*?)```", README, re.S)
    assert capsys.readouterr().out.startswith(shown)


def test_the_speed_ratios_are_those_of_the_benchmark():
    cases = json.loads((ROOT / "book/beyond/benchmark.json").read_text(encoding="utf-8"))["cases"]
    stored = [
        cases["no symmetry, 100 modes"]["ratio"],
        1 / min(case["ratio"] for case in cases.values()),
    ]
    stated = [float(ratio) for ratio in re.findall(r"([\d.]+)\s+times\s+(?:as\s+fast|slower)", README)]
    assert stated == pytest.approx(stored, rel=0.15), "copy the ratios from the page on performance"


def test_every_link_leads_to_a_file():
    targets = re.findall(r"\]\(([^)#]+)", README)
    assert targets
    assert [target for target in targets if not (ROOT / target).is_file()] == []
