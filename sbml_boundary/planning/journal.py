"""Finished runs, kept on disk as they arrive so that an interrupted sweep loses none."""

import json
import os
from pathlib import Path

from sbml_boundary.errors import InputError
from sbml_boundary.planning.runs import Answer


class Journal:
    """One line of JSON for each run. Without a path it only remembers."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.answers: dict[str, Answer] = {}
        if path is not None and path.is_file():
            for line in path.read_bytes().splitlines():
                self._recall(line)

    def add(self, key: str, answer: Answer) -> None:
        self.answers[key] = answer
        if self._path is None:
            return
        try:
            with self._path.open("a+b") as file:
                file.seek(max(file.tell() - 1, 0))
                cut_short = file.read(1) not in (b"", b"\n")
                file.write(b"\n" * cut_short + json.dumps({"run": key} | answer).encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"Cannot write '{self._path}': {error.strerror}. Free it and run again.") from error

    def _recall(self, line: bytes) -> None:
        try:
            entry = json.loads(line)
            self.answers[entry["run"]] = {
                "verdicts": entry["verdicts"],
                "scores": entry["scores"],
                "test": entry.get("test", []),
            }
        except ValueError, KeyError, TypeError:
            pass  # a line that a crash cut short; its run is made again
