"""Running independent tasks, here or in parallel, with the same results either way."""

import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import attrs

from farr.arrays import one_blas_thread, whole_number
from farr.errors import FarrError

T = TypeVar("T")


class Task(NamedTuple):
    """One call: the work is given the shared object under `key`, and then `args`."""

    key: Hashable
    args: tuple[Any, ...]


class Lost(NamedTuple):
    """Stands in for the result of a task that raised, or never came back."""

    reason: str


@attrs.frozen
class Execution:
    """Where tasks run. `jobs` is a number of processes, or -1 for one on each core."""

    jobs: int = attrs.field(default=1)

    @jobs.validator
    def _check_jobs(self, _: object, jobs: int) -> None:
        if jobs != -1:
            whole_number(jobs, "jobs (or -1 for every core)")

    def run(
        self, work: Callable[..., T], shared: Mapping[Any, Any], tasks: Sequence[Task], title: str
    ) -> Iterator[T | Lost]:
        """The tasks' results in order, with a progress bar where standard error is a terminal."""
        results: Iterable[T | Lost]
        if self.jobs == 1:
            results = (_attempt(work, shared[task.key], task.args) for task in tasks)
        else:
            import joblib

            calls = (joblib.delayed(_attempt)(work, shared[task.key], task.args) for task in tasks)
            results = joblib.Parallel(self.jobs, return_as="generator")(calls)
        if sys.stderr is not None and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import track

            results = track(results, title, total=len(tasks), console=Console(stderr=True), transient=True)
        yield from results


def reason(error: BaseException) -> str:
    """Why something failed, in a line."""
    return str(error) if isinstance(error, FarrError) else f"{type(error).__name__}: {error}"


def _attempt(work: Callable[..., T], shared: Any, args: tuple[Any, ...]) -> T | Lost:
    try:
        with one_blas_thread():
            return work(shared, *args)
    except (Exception, SystemExit) as error:
        return Lost(reason(error))
