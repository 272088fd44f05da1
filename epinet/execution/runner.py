"""Running a plan to its end, and saving as it goes."""

import contextlib
import logging
import secrets
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from epinet.config.experiment import Experiment
from epinet.errors import InputError
from epinet.execution import resources
from epinet.execution.local import Answer, Backend, Threads
from epinet.execution.machine import usable_cores
from epinet.execution.plan import Plan
from epinet.execution.resume import Continuation, borrow, reconcile, regridded
from epinet.execution.schedule import Schedule
from epinet.models.base import asks_for_fastest
from epinet.storage.description import MAX_OPEN_SAMPLES
from epinet.storage.files import Unreadable
from epinet.storage.store import Store, WriteFailed, provenance, read_tally
from epinet.storage.tally import Tally
from epinet.version import __version__

log = logging.getLogger("epinet")
MAX_WORKERS = 4096
_QUICK_SAVE_BYTES = 20 * 2**20  # an interrupted result up to this size is rewritten; a larger one keeps its journal


@dataclass
class Progress:
    """How far a job is. `done` and `total` are weighted by work."""

    done: float
    total: float
    runs_done: int
    runs: int
    computed: int = 0  # by this call
    compiled_seconds: float = 0.0

    def tell(self, listener: Callable[[float, int, int], None] | None) -> None:
        if listener:
            listener(min(self.done / self.total, 1.0), self.runs_done, self.runs)


Observer = Callable[[Progress], None]


class TimeIsUp(Exception):
    """An observer raises it to end a job with the runs that have finished."""


class Study:
    """What decides the rounds of a job. This one has a single round."""

    def take_up(self, plan: Plan, earlier: Tally | None, output: Path | None, force: bool) -> Continuation:
        """The first round, with the stored runs that count towards it."""
        plan.experiment = seeded(plan.experiment, earlier)
        if earlier is None or output is None or not earlier.counts.any():  # without runs, nothing can be lost
            return Continuation(plan, Tally(plan.describe()), 0)
        found = reconcile(earlier, output, plan, force)
        if found.discarded:
            log.warning(
                "--force discards %s of the %s finished runs in %s. A point keeps its runs only if all still apply.",
                *(f"{found.discarded:,}", f"{earlier.counts.sum():,}", output),
            )
        return found

    def next_round(self, plan: Plan, tally: Tally) -> Plan | None:
        """From the runs so far."""
        return None

    def conclude(self, tally: Tally) -> None:
        """Add to the result what follows from its runs."""


@contextlib.contextmanager
def deferred_interrupts() -> Iterator[Callable[[], None]]:
    """Hold back Ctrl-C and SIGTERM until the yielded function is called, so that no update is left half done."""
    received: list[int] = []

    def checkpoint() -> None:
        if received:
            received.clear()
            raise KeyboardInterrupt

    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    earlier = {number: signal.signal(number, lambda number, frame: received.append(number)) for number in signals}
    try:
        yield checkpoint
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
    checkpoint()


class Work:
    def __init__(self, plan: Plan, tally: Tally, store: Store | None, workers: int) -> None:
        self.store, self.workers, self.progress = store, workers, Progress(0, 0, 0, 0)
        self.begin_round(plan, tally)

    def begin_round(self, plan: Plan, tally: Tally) -> None:
        self.plan, self.tally, progress = plan, tally, self.progress
        samples = resources.affordable_samples(plan, self.workers, self.store.path if self.store else None)
        self.schedule = Schedule(plan, tally, samples)
        progress.done, progress.total = self.schedule.done, self.schedule.total
        progress.runs_done, progress.runs = int(tally.counts.sum()), int(plan.wanted.sum())

    def _further_rounds(self, study: Study, run: Callable[[], None], checkpoint: Callable[[], None]) -> None:
        while plan := study.next_round(self.plan, self.tally):
            needs = resources.estimate(plan)
            resources.fit_workers(plan, needs, min(self.workers, 1))
            self.begin_round(plan, regridded(self.tally, plan))
            if self.store:  # the journal's records name points by their place in the file's grid
                resources.check_disk(needs, self.store.path)
                self.store.save(self.tally, checkpoint)
            run()
        self.tally.description = replace(self.tally.description, is_settled=True)

    def accept(self, answer: Answer) -> None:
        job, outcome = answer
        if isinstance(outcome, BaseException):
            raise outcome
        self.schedule.finish(job, outcome)
        if count := len(outcome.piece.points):
            piece, given, wanted = outcome.piece, self.plan.outputs, self.tally.description.outputs
            piece = piece if given == wanted else piece.narrowed(given, wanted)
            self.tally.add(piece)
            if self.store:
                self.store.append(piece)
        self.progress.runs_done += count
        self.progress.computed += count
        self.progress.compiled_seconds += outcome.compiled_seconds

    def _result_bytes(self) -> int:
        tally = self.tally
        return tally.values.nbytes + tally.totals.nbytes + tally.sums.nbytes * (1 + self.plan.experiment.keep)

    def run(self, backend: Backend, observer: Observer, checkpoint: Callable[[], None]) -> None:
        in_flight = 0
        while True:
            self.schedule.slots = backend.slots
            while in_flight < backend.capacity and (job := self.schedule.take()):
                backend.submit(job)
                in_flight += 1
            partial = sum(share * self.plan.seconds[job.task.points].min() for job, share in backend.under_way())
            self.progress.done = self.schedule.done + partial
            observer(self.progress)
            if not in_flight:
                return
            if answer := backend.collect(timeout=0.1):
                in_flight -= 1
                self.accept(answer)
                if self.store and self.store.needs_saving(self._result_bytes()):
                    self.store.save(self.tally, checkpoint)
            checkpoint()

    def _close(self, backend: Backend) -> None:
        for answer in backend.close():
            if not isinstance(answer[1], BaseException):
                self.accept(answer)

    def complete(self, backend: Backend, observer: Observer, checkpoint: Callable[[], None], study: Study) -> None:
        try:
            # A result that is being discarded stays until there is something to replace it with.
            if self.store and not self.tally.complete and (self.progress.runs_done or not self.store.path.exists()):
                self.store.save(self.tally, checkpoint)
            with contextlib.suppress(TimeIsUp):
                self.run(backend, observer, checkpoint)
                if not self.tally.description.is_settled:
                    self._further_rounds(study, lambda: self.run(backend, observer, checkpoint), checkpoint)
            self._close(backend)
            study.conclude(self.tally)
            if self.store:
                self.store.save(self.tally, checkpoint)
        except WriteFailed:
            backend.close()
            raise
        except BaseException:
            self.wind_up(backend)
            raise

    def wind_up(self, backend: Backend) -> None:
        """After an interruption or a failure: keep what has finished, without delay."""
        with contextlib.suppress(WriteFailed):
            self._close(backend)
            if self.store and self.progress.computed and self.tally.nbytes < _QUICK_SAVE_BYTES:
                self.store.save(self.tally)


def read_earlier(output: Path, read: Callable[[], Tally], force: bool) -> Tally | None:
    if not output.exists():
        return None
    try:
        return read()
    except Unreadable:
        raise
    except InputError as error:
        if not force:
            raise InputError(
                f"{error} It was left as it is: choose another file with -o, or replace it with --force."
            ) from None
        log.warning("%s With --force, it is replaced.", error)
        return None


def seeded(experiment: Experiment, earlier: Tally | None = None) -> Experiment:
    if experiment.seed is not None:
        return experiment
    seed = earlier.description.seed if earlier else secrets.randbits(63)
    log.info("Seed %d (%s).", seed, "from the stored result" if earlier else "drawn, since the config has none")
    return replace(experiment, seed=seed)


def preview(plan: Plan, output: Path, force: bool) -> Continuation | None:
    """What a run would make of the result that is there, if there is one. Nothing is written."""
    earlier = read_earlier(output, lambda: read_tally(output), force)
    return Study().take_up(plan, earlier, output, force) if earlier else None


def connect(scheduler: str | None, workers: int) -> Backend:
    if scheduler is None:
        return Threads(workers)
    from epinet.execution.cluster import Cluster

    return Cluster(scheduler)


def check_resources(plan: Plan, workers: int | None, scheduler: str | None) -> tuple[resources.Needs, int]:
    """What the plan needs, and how many local workers it gets."""
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers: {workers} is out of range. Give a whole number from 1 to {MAX_WORKERS}.")
    needs, runs = resources.estimate(plan), int(plan.wanted.sum())
    wanted = 0 if scheduler else 1 if runs == 1 else min(workers or usable_cores(), runs)
    return needs, resources.fit_workers(plan, needs, wanted)


def _say_if_draws_differ(plan: Plan, tally: Tally) -> None:
    writer = tally.provenance.get("epinet_version", __version__)
    if writer != __version__ and tally.counts.any() and any(map(asks_for_fastest, plan.experiment.points)):
        log.info(
            "Version %s began this result. With 'method: fastest' its runs stay, and the further ones are as exact, "
            "but a new file may get other numbers from the same seed.",
            writer,
        )


def run_plan(
    plan: Plan,
    output: Path | None,
    *,
    workers: int | None = None,
    force: bool = False,
    scheduler: str | None = None,
    observer: Observer = lambda progress: None,
    donors: Sequence[Path] = (),
    study: Study = Study(),  # noqa: B008 (it holds nothing)
) -> Tally:
    """`donors` are other results that may hold some of the runs already."""
    needs, workers = check_resources(plan, workers, scheduler)
    with contextlib.ExitStack() as stack:
        store = stack.enter_context(contextlib.closing(Store(output))) if output else None
        earlier = read_earlier(store.path, store.read, force) if store else None
        plan, tally, _ = study.take_up(plan, earlier, output, force)
        if store and tally is earlier and tally.complete and not store.is_behind:
            log.info("%s is complete. Nothing to compute.", output)
            return tally
        del earlier
        if output:
            resources.check_disk(needs, output)
        for donor in filter(Path.exists, donors):
            with contextlib.suppress(InputError):  # an unreadable one only costs time
                borrow(plan, tally, read_tally(donor), donor)
        _say_if_draws_differ(plan, tally)
        tally.provenance = provenance(tally.provenance)
        work = Work(plan, tally, store, workers)
        if output and (done := work.progress.runs_done):
            log.info("Continuing %s: %s of %s runs are done.", output, f"{done:,}", f"{work.progress.runs:,}")
        for advice in plan.advice:
            log.info("%s", advice)
        backend = connect(scheduler, workers)
        work.complete(backend, observer, stack.enter_context(deferred_interrupts()), study)
        if not plan.timed and work.tally.samples.max() == MAX_OPEN_SAMPLES:
            log.warning("Series are cut off after %s samples. Raise record.every to see all.", f"{MAX_OPEN_SAMPLES:,}")
        return work.tally
