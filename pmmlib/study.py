"""Many solves, in this process or on any executor."""

import pickle
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from dataclasses import dataclass, replace
from queue import SimpleQueue
from typing import Any

from ._util.checks import positive, positive_integer
from ._util.progress import progress
from ._util.warnings import recorded, warn
from .modes import MAX_COUNT, Modes, solve
from .waveguide import Waveguide, check_models


@dataclass(frozen=True)
class Outcome:
    """What became of one solve.

    Attributes:
        modes: Its modes, or None if it failed.
        failure: The exception that stopped it, or None.
        doubts: The solver's warnings about it. `modes.warnings` has these, and those about the wall and materials.
    """

    modes: Modes | None
    failure: BaseException | None = None
    doubts: tuple[str, ...] = ()


def solve_many(
    guides: Iterable[Waveguide],
    frequency: float,
    count: int,
    tolerance: float | None = None,
    executor: Executor | None = None,
) -> list[Outcome]:
    """`Waveguide.modes` for each of `guides`, in their order. A failure gives a warning and spoils no other solve.

    Args:
        guides: The waveguides.
        frequency: In Hz.
        count: Modes of each.
        tolerance: As in `Waveguide.modes`.
        executor: Any `concurrent.futures.Executor`, such as a `ProcessPoolExecutor` or Dask's
            `client.get_executor()`. By default the solves run here, one after another. Start a pool of processes
            with the environment variable `OPENBLAS_NUM_THREADS=1`, or their threads will compete for the cores.
    """
    guides = list(guides)
    job = positive("frequency", frequency), positive_integer("count", count, MAX_COUNT), solve.checked(tolerance)
    for guide in guides:
        if not isinstance(guide, Waveguide):
            raise ValueError(f"guides must hold only Waveguides, not {guide!r}")
    done: dict[int, Outcome] = {}
    with progress(len(guides), "guides") as report:
        results = _remote(executor, guides, job) if executor else enumerate(_attempt(g, *job) for g in guides)
        for i, outcome in results:
            done[i] = outcome
            report(len(done))
    outcomes = [_returned_to(guide, done[i], count) for i, guide in enumerate(guides)]
    if failed := [i for i, outcome in enumerate(outcomes) if outcome.failure]:
        failure = outcomes[failed[0]].failure
        cause = str(failure) or type(failure).__name__
        warn(f"{len(failed)} of {len(guides)} solves failed; the first was guide {failed[0]}: {cause}")
    if warned := [i for i, outcome in enumerate(outcomes) if outcome.doubts]:
        first = warned[0]
        warn(f"{len(warned)} of {len(guides)} solves have warnings; for guide {first}, {outcomes[first].doubts[0]}")
    return outcomes


def _attempt(guide: Waveguide, frequency: float, count: int, tolerance: float | None) -> Outcome:
    try:
        spectrum = solve.start(guide, frequency, tolerance, ritz_vectors=False)
        modes = solve.lowest(spectrum, count)
    except Exception as failure:
        return Outcome(None, failure)
    return Outcome(modes, None, tuple(solve.warnings_about(spectrum, modes)))


def _attempt_pickled(guide: bytes, *job: Any) -> bytes:
    """A pool of processes breaks if it cannot unpickle a task or a result. So it gets bytes, and we unpickle them."""
    return pickle.dumps(_attempt(pickle.loads(guide), *job))


def _returned_to(guide: Waveguide, outcome: Outcome, count: int) -> Outcome:
    """Check the models, and give the modes the caller's own `guide`: a user's wall may not equal its copy."""
    if outcome.modes is None:
        return outcome
    try:
        with recorded() as of_the_models:
            check_models(guide, outcome.modes[0].frequency, count)
    except ValueError as failure:
        return Outcome(None, failure)
    modes = [replace(mode, guide=guide) for mode in outcome.modes]
    return replace(outcome, modes=Modes(modes, [*of_the_models, *outcome.doubts]))


def _remote(
    executor: Executor, guides: list[Waveguide], job: tuple[float, int, float | None]
) -> Iterator[tuple[int, Outcome]]:
    """The index and the outcome of each guide, as they come."""
    as_bytes = isinstance(executor, ProcessPoolExecutor)
    futures: dict[Future[Any], int] = {}
    ended: SimpleQueue[Future[Any]] = SimpleQueue()  # `as_completed` never hears of those that a shutdown cancels
    try:
        for i, guide in enumerate(guides):
            try:
                future: Future[Any] = (
                    executor.submit(_attempt_pickled, pickle.dumps(guide), *job)
                    if as_bytes
                    else executor.submit(_attempt, guide, *job)
                )
            except Exception as failure:  # the guide cannot be sent, or the executor has broken
                yield i, Outcome(None, failure)
            else:
                futures[future] = i
                future.add_done_callback(ended.put)
        for _ in futures:
            future = ended.get()
            try:
                outcome = pickle.loads(future.result()) if as_bytes else future.result()
            except Exception as failure:
                outcome = Outcome(None, failure)
            yield futures[future], outcome
    finally:
        for future in futures:
            future.cancel()
