"""The benchmark's check of answers, and how it keeps its results. Nothing here depends on a time."""

import json
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name

import numpy as np
import pytest
from benchmark import against, peer
from benchmark.__main__ import STORED, Job, all_jobs, describe, measure
from benchmark.cases import CASES, ELLIPSE, HORSESHOE, SWEEP
from benchmark.timing import by_turns
from benchmark.tune import loosest_tolerance
from cases import guide_of, kz_of, load


def stored_squares(case, name):
    stored = next(entry for entry in load("modes") if entry["name"] == name)
    return [case.guide().wavenumber(stored["frequency"]) ** 2 - kz_of(stored) ** 2]


def test_both_methods_reach_the_accuracy_and_wrong_answers_do_not():
    case = CASES[HORSESHOE]
    expected = stored_squares(case, "horseshoe")
    (ours,) = case.by_point_matching(loosest_tolerance(case, expected))
    assert case.error([ours], expected) < case.accuracy
    assert case.error(case.by_finite_elements(case.peer), expected) < case.accuracy
    assert case.error([np.delete(ours, 40)], expected) == np.inf
    assert case.error([ours.real + 1.01j * ours.imag], expected) > case.accuracy


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.stored])
def test_the_peer_reaches_the_stored_modes_of_ridges_and_bodies(name):
    case = CASES[name]
    (stored,) = (entry for entry in load("furnished") if entry["name"] == case.stored)
    assert (case.frequencies.tolist(), case.count) == ([stored["frequency"]], stored["count"])
    ours, theirs = case.guide(), guide_of(stored)
    assert (ours.wall, ours.bodies) == (theirs.wall, theirs.bodies)
    assert (ours.section.area, ours.section.perimeter) == pytest.approx((theirs.section.area, theirs.section.perimeter))
    assert case.error(case.by_finite_elements(case.peer), case.expected()) < case.accuracy


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.stored])
def test_the_next_mode_cannot_stand_in_for_a_stored_one(name):
    case = CASES[name]
    (expected,) = case.expected()
    (more,) = replace(case, count=case.count + 1).by_finite_elements(case.peer._replace(spare=0.5))
    for missing in range(case.count):
        assert case.error([np.append(np.delete(expected, missing), more[-1])], [expected]) > case.accuracy


@pytest.mark.parametrize("guided", [False, True])
def test_the_thesis_algorithm_reaches_the_accuracy_with_enough_harmonics(guided):
    case = CASES[ELLIPSE]
    expected = stored_squares(case, "thesis-ellipse")
    guesses = np.sqrt(expected[0]).real.round(2).tolist() if guided else None
    assert case.error(case.by_thesis(16, guesses), expected) < case.accuracy
    assert case.error(case.by_thesis(8, guesses), expected) > case.accuracy


def test_the_peer_reuses_its_matrices_without_changing_its_answers():
    case = CASES[SWEEP]
    settings = case.peer._replace(tolerance=1e-10)
    *_, reused = peer.solve(case.guide(), np.array([4e8, 9e8, 3e9]), case.count, settings)
    (alone,) = peer.solve(case.guide(), np.array([3e9]), case.count, settings)
    assert np.sort(reused) == pytest.approx(np.sort(alone), rel=1e-7)


def test_the_peer_interpolates_its_own_values_and_takes_only_their_order_from_pmmlib():
    case = replace(CASES[SWEEP], frequencies=np.linspace(1e9, 6e9, 60), count=2)
    settings = case.peer._replace(spare=1, tolerance=1e-10)
    swept = peer.sweep(case.guide(), case.frequencies, 1.0001 * case.identities, settings)
    between = [7, 30, 55]
    assert not set(between) & set(peer._anchors(case.frequencies, settings.anchors))
    for i, solved in zip(between, peer.solve(case.guide(), case.frequencies[between], 2, settings), strict=True):
        assert abs(swept[i][:, None] / solved - 1).min(axis=1).max() < 1e-6


def test_the_book_stores_a_result_for_every_job():
    stored = json.loads(STORED.read_text(encoding="utf-8"))
    del stored["machine"]
    assert {(group, name) for group in stored for name in stored[group]} == {job[:2] for job in all_jobs()}


def test_a_run_keeps_other_results_but_not_those_of_another_machine(tmp_path):
    output = tmp_path / "results.json"
    first, second = (Job("alone", name, lambda: {"seconds": 1.0}) for name in ("first", "second"))
    measure([first], output, partly=False)
    with pytest.raises(ZeroDivisionError):
        measure([second, Job("alone", "broken", lambda: 1 / 0)], output, partly=True)
    results = json.loads(output.read_text())
    assert list(results["alone"]) == ["first", "second"]

    output.write_text(json.dumps(results | {"machine": {"processor": "another"}}))
    with pytest.raises(SystemExit, match="another machine"):
        measure([second], output, partly=True)
    measure([second], output, partly=False)
    assert list(json.loads(output.read_text())["alone"]) == ["second"]


def scripted_race(ours, theirs):
    """`by_turns` on methods that report the given seconds, and the order in which they ran."""
    order = []

    def run(name, seconds):
        order.append(name)
        return {"seconds": next(seconds), "repeats": 2, "error": 1 / len(order)}

    scripts = {"pmmlib": ours, "peer": theirs}
    return by_turns({name: partial(run, name, iter(seconds)) for name, seconds in scripts.items()}), order


def test_a_race_is_run_by_turns_and_keeps_every_round():
    runs, order = scripted_race([1, 2, 1, 9, 1], [4, 4, 3, 4.5, 5])
    assert order == ["pmmlib", "peer"] * 5
    assert runs["pmmlib"] == {"seconds": 1, "repeats": 10, "error": 1, "rounds": [1, 2, 1, 9, 1]}
    assert "4.00, from 0.50 to 5.00 in 5 rounds" in describe(Job("cases", "race", None), runs | {"ratio": 4})


def test_a_long_race_has_fewer_rounds_but_still_a_spread():
    runs, _ = scripted_race([2] * 5, [70, 90, 80, 60, 60])
    assert (runs["peer"]["rounds"], runs["peer"]["seconds"]) == ([70, 90, 80], 80)


def test_an_inaccurate_answer_fails_the_run():
    with pytest.raises(SystemExit, match=r"missed its accuracy.* in: wrong"):
        measure([Job("cases", "wrong", lambda: {"accurate": False})], None, partly=False)


def test_another_revision_runs_with_its_own_library(tmp_path):
    (tmp_path / "pmmlib").mkdir()
    (tmp_path / "pmmlib/__init__.py").write_text("__version__ = 'older'")
    assert against.run_under(tmp_path, partial(resolve_name, "pmmlib:__version__")) == "older"
    with pytest.raises(SystemExit, match="git cannot give pmmlib at no-such-revision"):
        against.extract("no-such-revision", tmp_path)
