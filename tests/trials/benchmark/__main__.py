"""Time pmmlib and its peers, in processor time on one thread, and check every answer."""

import argparse
import json
import os
import platform
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import run_notebooks

from . import against, browser, lines, links, logs, routes, surveys
from .cases import CASES, ELLIPSE, HORSESHOE, NEAR, PENTAGON, WIRES
from .contest import Row, compare, error_against_time, near_alone, pentagon_alone, pmmlib_side, wires_alone
from .timing import in_new_process
from .tune import tune_peer

STORED = run_notebooks.BOOK / "beyond/benchmark.json"
PAGE = run_notebooks.BOOK / "beyond/performance.ipynb"


class Job(NamedTuple):
    """One measurement, and the `group` and `name` under which it is stored."""

    group: str
    name: str
    run: partial[Row]


def all_jobs() -> list[Job]:
    return [
        *(Job("cases", name, partial(compare, name)) for name in CASES),
        Job("alone", PENTAGON, partial(in_new_process, pentagon_alone)),
        Job("alone", NEAR, partial(in_new_process, near_alone)),
        *(Job("alone", name, partial(in_new_process, wires_alone, wires)) for name, wires in WIRES.items()),
        *(Job("links", name, partial(in_new_process, links.run, name)) for name in links.CASES),
        *(Job("routes", name, partial(in_new_process, routes.run, name)) for name in routes.CASES),
        *(Job("lines", name, partial(lines.run, name)) for name in lines.CASES),
        *(Job("surveys", name, partial(surveys.run, name)) for name in surveys.CASES),
        *(Job("logs", name, partial(logs.run, name)) for name in logs.CASES),
        *(Job("live", name, partial(browser.run, name)) for name in browser.CASES),
        *(Job("curves", name, partial(in_new_process, error_against_time, name)) for name in (ELLIPSE, HORSESHOE)),
    ]


def without_peers(job: Job) -> Callable[[], Row]:
    """pmmlib's side of a job, to be run in the caller's process."""
    if job.group == "cases":  # the working tree at a tight tolerance stands in for the fine elements, which are slow
        return partial(pmmlib_side, job.name, replace(CASES[job.name], reference=None).expected())
    if job.group == "links":
        return partial(links.run, job.name, with_peer=False)
    return partial(*job.run.args) if job.run.func is in_new_process else job.run


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument("--only", default="", help="run only the cases whose names hold this text")
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--tune", action="store_true", help="search for the finite elements' cheapest settings")
    action.add_argument("--output", type=Path, help="write the results to this JSON file; with --only, update it")
    action.add_argument("--save", action="store_true", help="store the results in the book, and renew its page")
    action.add_argument("--against", metavar="REVISION", help="time pmmlib alone, at a git revision and as it is now")
    arguments = parser.parse_args()
    if not (jobs := [job for job in all_jobs() if arguments.only in job.name]):
        parser.error(f"--only matches none of: {'; '.join(dict.fromkeys(job.name for job in all_jobs()))}")
    # Every measurement runs in a new process, which inherits this.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1", PMMLIB_PROGRESS="0")
    if arguments.tune:
        for name in (job.name for job in jobs if job.group == "cases"):
            print(f"{name}: {in_new_process(tune_peer, name)}", flush=True)
        return
    if arguments.against:
        timed_alone = [job for job in jobs if job.group not in ("curves", "lines", "logs", "live")]
        against.compare(arguments.against, ((job.name, without_peers(job)) for job in timed_alone))
        return
    measure(jobs, STORED if arguments.save else arguments.output, partly=bool(arguments.only))
    if arguments.save:
        run_notebooks.main([str(PAGE)])


def measure(jobs: list[Job], output: Path | None, partly: bool) -> None:
    """Run and print `jobs`. Each result goes to `output` at once, so that an interruption loses no other."""
    results = earlier_results(output, partly)
    inaccurate = []
    for job in jobs:
        if job.group == "curves" and not output:  # only the page shows them
            continue
        row = results.setdefault(job.group, {})[job.name] = job.run()
        print(describe(job, row), flush=True)
        if not row.get("accurate", True):
            inaccurate.append(job.name)
        if output:
            output.write_text(json.dumps(results, indent=1) + "\n", encoding="utf-8")
    if inaccurate:
        raise SystemExit(f"an answer missed its accuracy, or its limit of time, in: {'; '.join(inaccurate)}")


def earlier_results(output: Path | None, partly: bool) -> Row:
    """What `output` already holds, if it was measured on this machine. Times from two machines must not be mixed."""
    machine = _machine()
    if output and output.exists():
        earlier = json.loads(output.read_text(encoding="utf-8"))
        if earlier["machine"] == machine:
            return earlier
        if partly:
            raise SystemExit(f"{output} is from another machine: run all the cases, or name a new file")
    return {"machine": machine}


def describe(job: Job, row: Row) -> str:
    """A heading, and a line of figures for each method."""
    if job.group == "curves":
        return f"{job.name}: error against time, at {sum(map(len, row.values()))} settings"
    methods = {name: figures for name, figures in row.items() if isinstance(figures, dict)} or {"pmmlib": row}
    text = [job.name]
    if "ratio" in row:
        ratios = [theirs / ours for ours, theirs in zip(row["pmmlib"]["rounds"], row["peer"]["rounds"], strict=True)]
        spread = f"from {min(ratios):.2f} to {max(ratios):.2f} in {len(ratios)} rounds"
        text[0] += f": the peer's time over pmmlib's is {row['ratio']:.2f}, {spread}"
    for name, figures in methods.items():
        numbers = (f"{key} {value:.3g}" for key, value in figures.items() if isinstance(value, int | float))
        text.append(f"    {name:22}{', '.join(numbers)}")
    return "\n".join(text)


def _machine() -> dict[str, str]:
    listing = Path("/proc/cpuinfo")
    facts = listing.read_text().splitlines() if listing.exists() else []
    processor = next((fact.split(":")[1].strip() for fact in facts if "model name" in fact), platform.processor())
    packages = {name: version(name) for name in ("numpy", "scipy", "ngsolve")}
    return {"processor": processor, "system": platform.system(), "python": platform.python_version(), **packages}


if __name__ == "__main__":
    main()
