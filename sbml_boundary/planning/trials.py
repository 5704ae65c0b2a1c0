"""Gets the answers of runs: from the journal where it has them, and otherwise by performing them."""

from collections.abc import Sequence
from contextlib import closing

from sbml_boundary.common.progress import progress
from sbml_boundary.planning.executors import on_cluster, on_this_machine
from sbml_boundary.planning.grid import Candidate
from sbml_boundary.planning.journal import Journal
from sbml_boundary.planning.runs import Answer, Run, Subject


class Trials:
    def __init__(self, subject: Subject, seed: int, journal: Journal, workers: int, scheduler: str | None) -> None:
        self._subject, self._seed, self._journal = subject, seed, journal
        self._workers, self._scheduler = workers, scheduler
        self._earlier = set(journal.answers)
        self.reused: set[str] = set()

    def answers(self, designs: Sequence[Candidate], repeats: range, activity: str) -> list[list[Answer]]:
        groups = [[Run(self._subject, design, self._seed, repeat) for repeat in repeats] for design in designs]
        runs = [run for group in groups for run in group]
        self.reused |= self._earlier.intersection(run.key for run in runs)
        if due := [run for run in runs if run.key not in self._journal.answers]:
            answers = (
                on_this_machine(due, self._workers) if self._scheduler is None else on_cluster(due, self._scheduler)
            )
            with closing(answers), progress(len(due), activity) as advance:
                for run, answer in answers:
                    self._journal.add(run.key, answer)
                    advance()
        return [[self._journal.answers[run.key] for run in group] for group in groups]
