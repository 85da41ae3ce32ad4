"""Does an archive survive? Kills import, merge and an upgrade at random moments, and damages files at random.

python benchmarks/survival.py [kills] [damage] [rescans] [--rounds N] [--seed N]

`rescans` counts how often a plate that is measured again is known, and how often another night's is mistaken for it.
"""

import argparse
import io
import multiprocessing
import os
import random
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import replace
from datetime import date, timedelta
from enum import Enum
from itertools import cycle
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from app.cli import main
from reduction.archive.backups import backups_of
from reduction.archive.result_cache import summaries
from reduction.archive.schema import FORMAT, USUAL_PAGE_BYTES
from reduction.archive.store import Archive
from reduction.jobs import importing, merging
from reduction.jobs.rescans import same_plate
from reduction.plates import edits, verdicts
from reduction.plates.assessment import Summary, assess
from reduction.plates.frames import Frame
from reduction.plates.plate import Plate
from reduction.simulation.plates import simulate_plate
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars, night_groups
from reduction.sky.stars import StarList
from reduction.tables.export_readings import readings_stream
from reduction.tables.ledger import Ledger
from reduction.tables.output import write_table
from reduction.tube.readings import Reading

DATA = Path(__file__).parents[1] / "tests" / "data"
FORMAT_1 = DATA / "format-1-worked.pzt"
FORMAT_2 = DATA / "format-2-worked.pzt"
JOBS = ("import", "merge", "upgrade")
READING_COMMANDS = (("export",), ("export", "--readings"), ("check",), ("series",))

# All of these numbers are chosen by judgement.
GROUP = 24
PLATES_TO_A_COMMIT = 3  # many commits, so that many kills hit one
SOONER = 0.9  # the factor on the latest time to kill, after a job had finished before its kill
SEVERAL = (2, 6)  # pages or bytes
PLATES_A_NIGHT = 3
NOISE_MM = 0.001


class Harm(Enum):
    ZEROED_PAGE = "a page zeroed"
    NOISY_PAGE = "a page of noise"
    BYTES = "a few bytes"
    PAGES = "several pages"
    CUT_OFF = "cut off"


def star_list() -> StarList:
    return StarList(f"Group {GROUP}", bundled_stars().expected(GROUP))


def _typed_plate(name: str, observation: Observation, readings: Iterable[Reading]) -> Plate:
    plate, frame = edits.with_frame(Plate(name, observation, simulated=True), Frame())
    return edits.with_readings(plate, frame, readings)


def worked_archive(path: Path, plates: int = 12) -> Path:
    """Make an archive of simulated plates with exclusions and sign-offs, and beside it its readings table."""
    stars = star_list()
    with Archive(path, create=True) as archive, archive.transaction(write=True):
        for number in range(plates):
            truth = simulate_plate(Observation(date(1973, 10, 1) + timedelta(number), GROUP, stars=stars), number)
            plate = archive.add(_typed_plate(f"P{number:03}", truth.observation, truth.readings), "operator")
            if number % 3 == 0:
                decided = verdicts.decided(plate, plate.stars()[0], [], "reviewer", "Cloud", no_time=True)
                plate = archive.update(plate, decided, "reviewer", "Exclude")
            if number % 2 == 0:
                archive.update(plate, verdicts.signed_off(plate, [], "reviewer"), "reviewer", "Sign off")
    with Archive(path) as archive:
        summaries(archive)
        write_table(path.with_suffix(".csv"), *readings_stream(archive.plates()))
    return path


def _job(job: str, source: Path, target: Path) -> Iterator[str]:
    """Do one of JOBS, and yield each plate's name once the program has said that it is stored."""
    importing._AT_ONCE = merging._AT_ONCE = PLATES_TO_A_COMMIT
    with Archive(target, create=True) as archive:
        if job == "import":
            with Ledger(source.with_suffix(".csv")) as ledger:
                for outcome in importing.import_ledger(ledger, archive, Observation(stars=star_list())):
                    yield outcome.name
        elif job == "merge":
            for outcome in merging.merge(source, archive):
                yield outcome.name
        else:
            archive.upgrade()
            yield ""


def _victim(job: str, source: Path, target: Path, pipe: Connection) -> None:
    star_list()  # which is slow the first time, and no part of the job
    pipe.send(None)
    for name in _job(job, source, target):
        pipe.send(name)


class _JobRun(NamedTuple):
    acknowledged: list[str]
    seconds: float


def _run(job: str, source: Path, target: Path, kill_after_s: float | None = None) -> _JobRun:
    """Do a job in a process of its own."""
    context: Any = multiprocessing.get_context("forkserver" if os.name == "posix" else "spawn")
    context.set_forkserver_preload(["app.cli.run", "reduction.jobs.importing", "reduction.jobs.merging"])
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_victim, args=(job, source, target, sender))
    child.start()
    sender.close()
    receiver.recv()
    began = time.perf_counter()
    if kill_after_s is not None:
        time.sleep(kill_after_s)
        child.kill()
    acknowledged = []
    with receiver, suppress(EOFError):
        while True:
            acknowledged.append(receiver.recv())
    child.join()
    return _JobRun(acknowledged, time.perf_counter() - began)


def _contents(path: Path) -> dict[str, object]:
    """Read each plate, without the times that a second run gives anew, and its history."""
    contents: dict[str, object] = {}
    with Archive(path, create=True) as archive:
        with archive.transaction() as db:
            assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        for plate in archive.plates():
            assert plate.name not in contents, "a plate is there twice"
            timeless = {key: replace(reading, when="") for key, reading in plate.readings.items()}
            history = [change.what for change in archive.history(plate.id)]
            contents[plate.name] = replace(plate, id=0, readings=timeless), history
    return contents


def kills(folder: Path, rounds: int, seed: int = 1) -> Counter[str]:
    """Kill each job in turn at a random moment, and count the kills that came in time."""
    chance = random.Random(seed)
    source = worked_archive(folder / "source.pzt")
    counts = Counter[str]()

    def fresh_target(job: str, name: str) -> Path:
        return Path(shutil.copy(FORMAT_1, folder / name)) if job == "upgrade" else folder / name

    latest_kill_s = {job: _run(job, source, fresh_target(job, f"{job}.pzt")).seconds for job in JOBS}
    right = {job: _contents(folder / f"{job}.pzt") for job in JOBS}
    trial = 0
    while sum(counts[job] for job in JOBS) < rounds:
        trial += 1
        job = min(JOBS, key=counts.__getitem__)
        target = fresh_target(job, f"{trial}.pzt")
        acknowledged = _run(job, source, target, kill_after_s=chance.uniform(0, latest_kill_s[job])).acknowledged
        had_finished = len(acknowledged) == (1 if job == "upgrade" else len(right[job]))
        if had_finished:
            latest_kill_s[job] *= SOONER
        else:
            counts[job] += 1
        counts["within a write"] += Path(f"{target}-journal").exists()
        _check_after_kill(job, target, acknowledged, right[job])
        _run(job, source, target)
        assert _contents(target) == right[job], f"{job} did not finish when it was run again"
    return counts


def _check_after_kill(job: str, target: Path, acknowledged: list[str], right: dict[str, object]) -> None:
    """Assert that all that was acknowledged is there, and no part of a plate; and that an upgrade has its backup."""
    found = _contents(target)
    assert set(acknowledged) - {""} <= found.keys(), f"{job} lost an acknowledged plate"
    assert all(plate == right[name] for name, plate in found.items()), f"{job} left a part of a plate"
    if job == "upgrade":
        assert found == right
        with Archive(target) as archive:
            assert archive.format == FORMAT or not acknowledged
            assert archive.format == 1 or _contents(backups_of(target, None)[0].path).keys() == found.keys()


class _CommandRun(NamedTuple):
    exit_code: int
    table: str
    messages: str


def command(*arguments: object) -> _CommandRun:
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
        exit_code = main([str(argument) for argument in arguments])
    return _CommandRun(exit_code, output.getvalue(), errors.getvalue())


def _harmed(data: bytes, harm: Harm, chance: random.Random) -> bytes:
    page = USUAL_PAGE_BYTES
    if harm is Harm.CUT_OFF:
        return data[: chance.randrange(page, len(data))]
    harmed = bytearray(data)
    places = chance.randint(*SEVERAL) if harm in (Harm.PAGES, Harm.BYTES) else 1
    for _ in range(places):
        start = chance.randrange(len(data) // page) * page
        if harm is Harm.BYTES:
            harmed[start + chance.randrange(page)] = chance.randrange(256)
        else:
            harmed[start : start + page] = chance.randbytes(page) if harm is Harm.NOISY_PAGE else bytes(page)
    return bytes(harmed)


def _plates(path: Path) -> dict[str, Plate]:
    with Archive(path) as archive:
        return {plate.name: replace(plate, id=0) for plate in archive.plates()}


class _DamageTrial:
    """One damaged file, which each command is given afresh. Only if `is_strict` must the damage be noticed."""

    def __init__(self, folder: Path, data: bytes, label: str, is_strict: bool) -> None:
        self._folder = folder
        self._data = data
        self._label = label
        self._is_strict = is_strict
        self.damaged = folder / "hurt.pzt"
        self.new = folder / "new.pzt"
        self.commands = 0

    def run(self, name: str, *arguments: object) -> _CommandRun:
        """Run a command, which must succeed, fail with one message, or tell each plate's outcome."""
        self.damaged.write_bytes(self._data)
        self.new.unlink(missing_ok=True)
        shutil.rmtree(self._folder / "home", ignore_errors=True)
        run = command(name, *arguments)
        self.commands += 1
        is_orderly = run.messages.count("pztplate: ") == run.exit_code or "Plates: " in run.messages
        assert is_orderly, f"{self._label}: {name} said {run.messages}"
        return run

    def check_tables(self, right_tables: list[str]) -> None:
        """Assert that each of READING_COMMANDS gives the right table, or none."""
        for (name, *flags), right in zip(READING_COMMANDS, right_tables, strict=True):
            run = self.run(name, self.damaged, *flags)
            if self._is_strict and not run.exit_code:
                assert run.table == right, f"{self._label}: {name} gave a wrong table"

    def check_recovery(self, before: dict[str, Plate]) -> int:
        """Assert that `recover` names each plate that it changes, and loses none in silence. Count those not whole."""
        run = self.run("recover", self.damaged, "-o", self.new)
        assert self.damaged.read_bytes() == self._data
        after = _plates(self.new) if self.new.exists() else {}
        if after:
            assert command("export", self.new).exit_code == 0, f"{self._label}: the new archive cannot be exported"
        changed = [name for name, plate in after.items() if before.get(name) != plate]
        not_whole = [name for name in before if after.get(name) != before[name]]
        if self._is_strict:
            unnamed = [name for name in changed if f"Warning: {name}: " not in run.messages]
            assert not unnamed, f"{self._label}: {unnamed} in {run.messages}"
            is_silent = not run.exit_code and "Warning" not in run.messages
            assert not (not_whole and is_silent), f"{self._label}: {not_whole} lost in silence"
        return len(not_whole)


def damage(folder: Path, rounds: int, seed: int = 1) -> Counter[str]:
    """Damage archives of every format at random, and give each to eight commands.

    Format 1 has no checksums, so a few altered bytes may pass unnoticed there.
    """
    chance = random.Random(seed)
    counts = Counter[str]()
    present = worked_archive(folder / "whole.pzt")
    sources = (present, present, FORMAT_1, FORMAT_2)
    right_tables = {source: _tables_of_copy(source, folder / "hurt.pzt") for source in set(sources)}
    for number, source, harm in zip(range(rounds), cycle(sources), cycle(Harm)):
        data = _harmed(source.read_bytes(), harm, chance)
        is_strict = source != FORMAT_1 or harm is not Harm.BYTES
        trial = _DamageTrial(folder, data, label=f"trial {number}, {harm.value}", is_strict=is_strict)
        trial.check_tables(right_tables[source])
        trial.run("merge", trial.damaged, "--archive", trial.new)
        trial.run("merge", present, "--archive", trial.damaged)
        trial.run("import", present.with_suffix(".csv"), "--archive", trial.damaged)
        before = _plates(source)
        counts[f"{harm.value}: plates not whole"] += trial.check_recovery(before)
        counts[f"{harm.value}: plates"] += len(before)
        counts[f"{harm.value}: files"] += 1
        counts["commands"] += trial.commands
    return counts


def _tables_of_copy(source: Path, copy: Path) -> list[str]:
    return [command(name, shutil.copy(source, copy), *flags).table for name, *flags in READING_COMMANDS]


def rescans(_: Path, rounds: int, seed: int = 1) -> Counter[str]:
    """Hold each plate against all before it; then measure it again, with noise, under its own night and a wrong one."""
    chance = random.Random(seed)
    stored: list[Summary] = []
    counts = Counter[str]()
    for number in range(rounds):
        days, place_in_night = divmod(number, PLATES_A_NIGHT)
        night = date(1972, 1, 1) + timedelta(days)
        observation = Observation(night, night_groups(night)[place_in_night], stars=bundled_stars())
        truth = simulate_plate(observation, seed + number)
        readings = [reading for reading in truth.readings if reading.pass_no == 1]
        first = assess(_typed_plate(f"P{number}", truth.observation, readings)).summary
        counts["plates"] += 1
        counts["mistaken for another"] += same_plate(first, stored) is not None
        stored.append(first)

        again = [
            reading.at(reading.x_mm + chance.gauss(0, NOISE_MM), reading.y_mm + chance.gauss(0, NOISE_MM))
            for reading in readings
        ]
        for case, days_off in (("known under its own night", 0), ("known under a wrong night", 1)):
            as_logged = replace(truth.observation, night=night + timedelta(days_off))
            second = assess(_typed_plate("again", as_logged, again)).summary
            counts[case] += same_plate(second, [first]) is first
    return counts


TRIALS = {"kills": (kills, 200), "damage": (damage, 300), "rescans": (rescans, 600)}  # with their usual rounds

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="*", default=list(TRIALS))
    parser.add_argument("--rounds", type=int)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for trial_name in options.trials:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["PZTPLATE_HOME"] = f"{scratch}/home"
            run_trial, usual_rounds = TRIALS[trial_name]
            for what, count in sorted(run_trial(Path(scratch), options.rounds or usual_rounds, options.seed).items()):
                print(f"{trial_name}, {what}: {count}")
