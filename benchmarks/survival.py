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
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from app.cli import main
from reduction.archive.backups import backups_of
from reduction.archive.result_cache import summaries
from reduction.archive.schema import FORMAT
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

FORMAT_1 = Path(__file__).parents[1] / "tests" / "data" / "format-1-worked.pzt"
JOBS = ("import", "merge", "upgrade")
HARMS = ("a page zeroed", "a page of noise", "a few bytes", "several pages", "cut off")
PAGE = 4096


def star_list() -> StarList:
    return StarList("Group 24", bundled_stars().expected(24))


def worked_archive(path: Path, plates: int = 12) -> Path:
    """Simulated plates with exclusions and sign-offs, and beside the archive its readings table."""
    stars = star_list()
    with Archive(path, create=True) as archive, archive.transaction(write=True):
        for n in range(plates):
            truth = simulate_plate(Observation(date(1973, 10, 1) + timedelta(n), 24, stars=stars), n)
            plate, frame = edits.with_frame(Plate(f"P{n:03}", truth.observation, simulated=True), Frame())
            plate = archive.add(edits.with_readings(plate, frame, truth.readings), "operator")
            if n % 3 == 0:
                decided = verdicts.decided(plate, plate.stars()[0], [], "reviewer", "Cloud", no_time=True)
                plate = archive.update(plate, decided, "reviewer", "Exclude")
            if n % 2 == 0:
                archive.update(plate, verdicts.signed_off(plate, [], "reviewer"), "reviewer", "Sign off")
    with Archive(path) as archive:
        summaries(archive)
        write_table(path.with_suffix(".csv"), *readings_stream(archive.plates()))
    return path


def _job(job: str, source: Path, target: Path) -> Iterator[str]:
    """Yields each plate's name once the program has said that it is stored."""
    importing._AT_ONCE = merging._AT_ONCE = 3  # many commits, so that many kills hit one
    with Archive(target, create=True) as archive:
        if job == "import":
            with Ledger(source.with_suffix(".csv")) as ledger:
                yield from (o.name for o in importing.import_ledger(ledger, archive, Observation(stars=star_list())))
        elif job == "merge":
            yield from (outcome.name for outcome in merging.merge(source, archive))
        else:
            archive.upgrade()
            yield ""


def _victim(job: str, source: Path, target: Path, pipe: Connection) -> None:
    star_list()
    pipe.send(None)
    for name in _job(job, source, target):
        pipe.send(name)


def _run(job: str, source: Path, target: Path, kill_after_s: float | None) -> tuple[list[str], float]:
    """The names that were acknowledged, and how long the job ran."""
    context: Any = multiprocessing.get_context("forkserver" if os.name == "posix" else "spawn")
    context.set_forkserver_preload(["app.cli", "reduction.jobs.importing", "reduction.jobs.merging"])
    ours, theirs = context.Pipe(duplex=False)
    (child := context.Process(target=_victim, args=(job, source, target, theirs))).start()
    theirs.close()
    ours.recv()
    began, names = time.perf_counter(), []
    if kill_after_s is not None:
        time.sleep(kill_after_s)
        child.kill()
    with ours, suppress(EOFError):
        while True:
            names.append(ours.recv())
    child.join()
    return names, time.perf_counter() - began


def _contents(path: Path) -> dict[str, object]:
    """Each plate, without the times that a second run gives anew, and its history."""
    with Archive(path, create=True) as archive:
        with archive.transaction() as db:
            assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        plates = list(archive.plates())
        assert len({plate.name for plate in plates}) == len(plates), "a plate is there twice"
        return {
            p.name: (
                replace(p, id=0, readings={key: replace(r, when="") for key, r in p.readings.items()}),
                [change.what for change in archive.history(p.id)],
            )
            for p in plates
        }


def kills(folder: Path, rounds: int, seed: int = 1) -> Counter[str]:
    """Each kill must leave all that was acknowledged, no part of a plate, and a file on which the job can finish."""
    chance, source, counts = random.Random(seed), worked_archive(folder / "source.pzt"), Counter[str]()

    def fresh(job: str, name: str) -> Path:
        return Path(shutil.copy(FORMAT_1, folder / name)) if job == "upgrade" else folder / name

    took = {job: _run(job, source, fresh(job, f"{job}.pzt"), None)[1] for job in JOBS}
    right = {job: _contents(folder / f"{job}.pzt") for job in JOBS}
    tried = 0
    while sum(counts[job] for job in JOBS) < rounds:
        job, tried = min(JOBS, key=counts.__getitem__), tried + 1
        target = fresh(job, f"{tried}.pzt")
        acknowledged, _ = _run(job, source, target, chance.uniform(0, took[job]))
        if len(acknowledged) == (1 if job == "upgrade" else len(right[job])):
            took[job] *= 0.9  # it had finished, so the kill does not count
        else:
            counts[job] += 1
        counts["within a write"] += Path(f"{target}-journal").exists()
        found = _contents(target)
        assert set(acknowledged) - {""} <= found.keys(), f"{job} lost an acknowledged plate"
        assert all(plate == right[job][name] for name, plate in found.items()), f"{job} left a part of a plate"
        if job == "upgrade":
            with Archive(target) as archive:
                assert found == right[job] and (archive.format == FORMAT or not acknowledged)
                assert archive.format == 1 or _contents(backups_of(target, None)[0].path).keys() == found.keys()
        _run(job, source, target, None)
        assert _contents(target) == right[job], f"{job} did not finish when it was run again"
    return counts


def command(*arguments: object) -> tuple[int, str, str]:
    """The exit code, the table and the messages of a command."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        return main([str(argument) for argument in arguments]), out.getvalue(), err.getvalue()


def harmed(data: bytes, harm: str, chance: random.Random) -> bytes:
    """A file's bytes after one of HARMS."""
    hurt, pages = bytearray(data), len(data) // PAGE
    if harm == "cut off":
        return data[: chance.randrange(PAGE, len(data))]
    for _ in range(chance.randint(2, 6) if harm in ("several pages", "a few bytes") else 1):
        start = chance.randrange(pages) * PAGE
        if harm == "a few bytes":
            hurt[start + chance.randrange(PAGE)] = chance.randrange(256)
        else:
            hurt[start : start + PAGE] = chance.randbytes(PAGE) if harm == "a page of noise" else bytes(PAGE)
    return bytes(hurt)


def _plates(path: Path) -> dict[str, Plate]:
    with Archive(path) as archive:
        return {plate.name: replace(plate, id=0) for plate in archive.plates()}


def damage(folder: Path, rounds: int, seed: int = 1) -> Counter[str]:
    """Every command must give one message or the right table, and `recover` must name each plate that it changes.

    Format 1 has no checksums, so a few altered bytes may pass there: only the first of the two is asked.
    """
    chance, counts = random.Random(seed), Counter[str]()
    sources = [worked_archive(folder / "whole.pzt"), Path(shutil.copy(FORMAT_1, folder / "old.pzt"))]
    readers = [["export"], ["export", "--readings"], ["check"], ["series"]]
    hurt, new = folder / "hurt.pzt", folder / "new.pzt"
    right = {source: [command(c[0], shutil.copy(source, hurt), *c[1:])[1] for c in readers] for source in sources}
    for trial in range(rounds):
        source, harm = sources[trial % 3 == 2], HARMS[trial % len(HARMS)]
        data = harmed(source.read_bytes(), harm, chance)
        strict, case = source is sources[0] or harm != "a few bytes", f"trial {trial}, {harm}"
        runs = [(c[0], hurt, *c[1:]) for c in readers]
        runs += [("merge", hurt, "--archive", new), ("merge", sources[0], "--archive", hurt)]
        runs += [("import", folder / "whole.csv", "--archive", hurt), ("recover", hurt, "-o", new)]
        for place, run in enumerate(runs):
            hurt.write_bytes(data)
            new.unlink(missing_ok=True)
            shutil.rmtree(folder / "home", ignore_errors=True)
            code, table, said = command(*run)
            counts["commands"] += 1
            assert said.count("pztplate: ") == code or "Plates: " in said, f"{case}: {run[0]} said {said}"
            if place < len(readers) and strict and not code:
                assert table == right[source][place], f"{case}: {run[0]} gave a wrong table"
        assert hurt.read_bytes() == data
        before, after = _plates(source), _plates(new) if new.exists() else {}
        assert not after or command("export", new)[0] == 0, f"{case}: the new archive cannot be exported"
        changed = [name for name, plate in after.items() if before.get(name) != plate]
        assert not strict or all(f"Warning: {name}: " in said for name in changed), f"{case}: {changed} in {said}"
        lost = [name for name in before if after.get(name) != before[name]]
        assert not strict or not lost or code or "Warning" in said, f"{case}: {lost} lost in silence"
        counts[f"{harm}: files"] += 1
        counts[f"{harm}: plates"] += len(before)
        counts[f"{harm}: plates not whole"] += len(lost)
    return counts


def rescans(_: Path, rounds: int, seed: int = 1) -> Counter[str]:
    """Three plates a night, held against all before them; then each again with 1 µm of noise and a wrong night."""
    chance, stored, counts = random.Random(seed), [], Counter[str]()

    def summary(name: str, observation: Observation, readings: Iterable[Reading]) -> Summary:
        plate, frame = edits.with_frame(Plate(name, observation, simulated=True), Frame())
        return assess(edits.with_readings(plate, frame, readings)).summary

    for n in range(rounds):
        night = date(1972, 1, 1) + timedelta(n // 3)
        truth = simulate_plate(Observation(night, night_groups(night)[n % 3], stars=bundled_stars()), seed + n)
        readings = [r for r in truth.readings if r.pass_no == 1]
        first = summary(f"P{n}", truth.observation, readings)
        counts["plates"] += 1
        counts["mistaken for another"] += same_plate(first, stored) is not None
        stored.append(first)
        again = [r.at(r.x_mm + chance.gauss(0, 0.001), r.y_mm + chance.gauss(0, 0.001)) for r in readings]
        for case, days in (("known under its own night", 0), ("known under a wrong night", 1)):
            second = summary("again", replace(truth.observation, night=night + timedelta(days)), again)
            counts[case] += same_plate(second, [first]) is first
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="*", default=["kills", "damage", "rescans"])
    parser.add_argument("--rounds", type=int)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for name in options.trials:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["PZTPLATE_HOME"] = f"{scratch}/home"
            trial, usual = {"kills": (kills, 200), "damage": (damage, 300), "rescans": (rescans, 600)}[name]
            for what, count in sorted(trial(Path(scratch), options.rounds or usual, options.seed).items()):
                print(f"{name}, {what}: {count}")
