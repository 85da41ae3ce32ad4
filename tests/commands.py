"""A user at the command line. The commands run in this process, so that a test of one is quick."""

import csv
import io
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from app.cli import main


class Answer(NamedTuple):
    """What a command wrote to standard output and to standard error."""

    text: str
    messages: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.text)))

    @property
    def row(self):
        [only] = self.rows
        return only

    @property
    def warnings(self):
        return [line for line in self.messages.splitlines() if line.startswith("Warning")]

    def by(self, column):
        """The rows by their cell in one column."""
        return {row[column]: row for row in self.rows}


def pztplate(*arguments, code=0):
    """Run a command, and assert its exit code."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            ended = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            ended = stop.code
    assert ended == code, err.getvalue()
    return Answer(out.getvalue(), err.getvalue())


def write_rows(path, rows, encoding="utf-8"):
    """Write dictionaries with the same keys as a CSV file, and return its path."""
    rows = list(rows)
    with Path(path).open("w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def numbers(rows, column):
    return [float(row[column]) for row in rows]


def cells(row, expected):
    """The cells of a row that `expected` names, to be compared with it."""
    return {column: row[column] for column in expected}
