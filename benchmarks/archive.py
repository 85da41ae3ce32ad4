"""A whole station's archive: reducing it against the first release, and how the commands grow with its size.

    python benchmarks/archive.py [release] [growth] [--plates 3500] [--runs 3]

The plates are simulated, three a night, each measured twice. Every run is a new process, timed from its start.
`release` needs git: it runs `export` of this tree and of commit a25c2f5 in turns on the same plates, each time with
an empty cache; first as typed readings, then as one pass on a scan. The best run of each counts. `growth` runs each
command once on ten times as many plates, against the mean of the short runs before and after it: on a shared host one
short run says little. Memory is the peak of the largest process. POSIX only.
"""

import argparse
import compileall
import csv
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

ROOT, RELEASE = Path(__file__).parents[1], "a25c2f5"

# The release has no `import`, so this runs in its tree and stores the same plates: as typed, or as if found on scans.
_FILL = """
import csv, datetime, itertools, sys
from reduction import Observation, Reading, bundled_stars, edits
from reduction.files.archive import Archive
from reduction.frames import Frame
from reduction.plate import Plate
with Archive(sys.argv[2], create=True) as archive, archive.transaction(write=True):
    for name, rows in itertools.groupby(csv.DictReader(open(sys.argv[1])), lambda row: row["plate"]):
        first, *_ = rows = list(rows)
        night = datetime.date.fromisoformat(first["night"])
        seen = Observation(night, int(first["group"]), float(first["clock"]), bundled_stars())
        readings = [Reading(r["star"], int(r["image"]), int(r["pass"]), float(r["x"]), float(r["y"])) for r in rows]
        frame = Frame()
        if sys.argv[3] == "scanned":
            frame = Frame(f"{name}.tif", name, 2400.0, 2400.0, settled=True)
            once = [(r, complex(r.x_mm, r.y_mm) * (0.8 + 0.6j) * 2400 / 25.4) for r in readings if r.pass_no == 1]
            readings = [Reading(*r.slot, 0.0, 0.0, px.real, px.imag, "automatic", sigma_um=0.3) for r, px in once]
        archive.add(edits.with_readings(edits.with_frame(Plate(name, seen), frame)[0], 1, readings), "")
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.wall_s:6.1f} s, {self.cpu_s:6.1f} s of CPU, {self.megabytes:5.0f} MB"


def make_ledger(path: Path, plates: int) -> Path:
    from reduction.simulation.plates import simulate_plate
    from reduction.sky.observation import Observation
    from reduction.sky.programme import bundled_stars, night_groups

    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["plate", "night", "group", "clock", "star", "image", "pass", "x", "y"])
        for n in range(plates):
            night = date(1972, 1, 1) + timedelta(n // 3)
            truth = simulate_plate(Observation(night, group := night_groups(night)[n % 3], stars=bundled_stars()), n)
            whole = f"P{n}", night, group, truth.observation.clock_s
            table.writerows([*whole, *r.slot, f"{r.x_mm:.4f}", f"{r.y_mm:.4f}"] for r in truth.readings)
    return path


def run(tree: Path, *arguments: object) -> Cost:
    began, settings = time.perf_counter(), {**os.environ, "PYTHONPATH": str(tree)}
    with tempfile.TemporaryFile() as said:
        words = [sys.executable, *map(str, arguments)]
        child = subprocess.Popen(words, cwd=tree, env=settings, stdout=subprocess.DEVNULL, stderr=said)
        _, child.returncode, used = os.wait4(child.pid, 0)
        if child.returncode:
            said.seek(0)
            raise SystemExit(said.read().decode()[-2000:])
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return Cost(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss / per_megabyte)


def uncached(archive: Path) -> Path:
    """As after an update of the program."""
    with closing(sqlite3.connect(archive)) as db, db:
        db.execute("DELETE FROM summaries")
    return archive


def release(folder: Path, plates: int, runs: int) -> None:
    (tree := folder / "release").mkdir()
    packed = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x"], cwd=tree, input=packed, check=True)
    compileall.compile_dir(tree, quiet=1)
    ledger = make_ledger(folder / "ledger.csv", plates)
    upgrade = "import sys; from reduction.archive.store import Archive; Archive(sys.argv[1]).upgrade()"
    for kind in ("typed", "scanned"):
        run(tree, "-c", _FILL, ledger, old := folder / f"{kind}-1.pzt", kind)
        new = shutil.copy(old, folder / f"{kind}-2.pzt")
        print(f"Upgrade of {plates} {kind} plates, with its backup: {run(ROOT, '-c', upgrade, new)}")
        sides = (tree, old), (ROOT, Path(new))
        costs = [[run(own, "-m", "app", "export", uncached(archive)) for own, archive in sides] for _ in range(runs)]
        then, now = map(min, zip(*costs, strict=True))
        print(f"Export with all to reduce, {RELEASE}: {then}\nExport with all to reduce, now:     {now}")
        print(f"Ratio: {now.wall_s / then.wall_s:.2f} of the time, {now.cpu_s / then.cpu_s:.2f} of the CPU time")
        print("Run by run:", *(f"{ours.wall_s / theirs.wall_s:.2f}" for theirs, ours in costs))


def growth(folder: Path, plates: int, runs: int) -> None:
    def imported(archive: Path) -> list[object]:
        archive.unlink(missing_ok=True)
        shutil.rmtree(folder / "backups", ignore_errors=True)
        return ["import", archive.with_suffix(".csv"), "--archive", archive]

    commands = {
        "import": imported,
        "check": lambda archive: ["check", archive],
        "export": lambda archive: ["export", archive],
        "export --readings": lambda archive: ["export", archive, "--readings"],
        "check, all to reduce": lambda archive: ["check", uncached(archive)],
    }
    small, large = (make_ledger(folder / f"{n}.csv", n).with_suffix(".pzt") for n in (plates, 10 * plates))
    print(f"{'':21} {f'{plates} plates':>37} {f'{10 * plates} plates':>37}")
    for name, words in commands.items():
        costs = [run(ROOT, "-m", "app", *words(archive)) for archive in [small] * runs + [large] + [small] * runs]
        ten = costs.pop(runs)
        one = Cost(*map(fmean, zip(*costs, strict=True)))
        ratios = f"× {ten.wall_s / one.wall_s:.1f} (CPU × {ten.cpu_s / one.cpu_s:.1f})"
        print(f"{name:21} {one}   {ten}   {ratios}; short runs {min(costs).wall_s:.1f} to {max(costs).wall_s:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmarks", nargs="*", default=["release", "growth"])
    parser.add_argument("--plates", type=int, default=3500)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    for package in ("app", "reduction"):
        compileall.compile_dir(ROOT / package, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["PZTPLATE_HOME"] = scratch
        for name in options.benchmarks:
            {"release": release, "growth": growth}[name](Path(scratch), options.plates, options.runs)
