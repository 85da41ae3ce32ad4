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

ROOT = Path(__file__).parents[1]
RELEASE = "a25c2f5"
PLATES_A_NIGHT = 3
LAST_WORDS = 2000  # characters that are shown of a run that failed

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
    """Write the readings of simulated plates as one table."""
    from reduction.simulation.plates import simulate_plate
    from reduction.sky.observation import Observation
    from reduction.sky.programme import bundled_stars, night_groups

    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["plate", "night", "group", "clock", "star", "image", "pass", "x", "y"])
        for number in range(plates):
            days, place_in_night = divmod(number, PLATES_A_NIGHT)
            night = date(1972, 1, 1) + timedelta(days)
            group = night_groups(night)[place_in_night]
            truth = simulate_plate(Observation(night, group, stars=bundled_stars()), number)
            details = f"P{number}", night, group, truth.observation.clock_s
            for reading in truth.readings:
                table.writerow([*details, *reading.slot, f"{reading.x_mm:.4f}", f"{reading.y_mm:.4f}"])
    return path


def run(tree: Path, *arguments: object) -> Cost:
    """Run Python on the code in a folder, and measure it."""
    settings = {**os.environ, "PYTHONPATH": str(tree)}
    began = time.perf_counter()
    with tempfile.TemporaryFile() as said:
        words = [sys.executable, *map(str, arguments)]
        child = subprocess.Popen(words, cwd=tree, env=settings, stdout=subprocess.DEVNULL, stderr=said)
        _, child.returncode, used = os.wait4(child.pid, 0)
        if child.returncode:
            said.seek(0)
            raise SystemExit(said.read().decode()[-LAST_WORDS:])
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return Cost(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss / per_megabyte)


def uncached(archive: Path) -> Path:
    """Empty the cache, as after an update of the program."""
    with closing(sqlite3.connect(archive)) as db, db:
        db.execute("DELETE FROM summaries")
    return archive


def release(folder: Path, plates: int, runs: int) -> None:
    """Time `export` of this tree against that of the first release."""
    tree = folder / "release"
    tree.mkdir()
    packed = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x"], cwd=tree, input=packed, check=True)
    compileall.compile_dir(tree, quiet=1)
    ledger = make_ledger(folder / "ledger.csv", plates)
    upgrade = "import sys; from reduction.archive.store import Archive; Archive(sys.argv[1]).upgrade()"
    for kind in ("typed", "scanned"):
        old = folder / f"{kind}-old.pzt"
        run(tree, "-c", _FILL, ledger, old, kind)
        new = Path(shutil.copy(old, folder / f"{kind}-new.pzt"))
        print(f"Upgrade of {plates} {kind} plates, with its backup: {run(ROOT, '-c', upgrade, new)}")
        costs = []
        for _ in range(runs):
            theirs = run(tree, "-m", "app", "export", uncached(old))
            ours = run(ROOT, "-m", "app", "export", uncached(new))
            costs.append((theirs, ours))
        then = min(theirs for theirs, _ in costs)
        now = min(ours for _, ours in costs)
        print(f"Export with all to reduce, {RELEASE}: {then}\nExport with all to reduce, now:     {now}")
        print(f"Ratio: {now.wall_s / then.wall_s:.2f} of the time, {now.cpu_s / then.cpu_s:.2f} of the CPU time")
        print("Run by run:", *(f"{ours.wall_s / theirs.wall_s:.2f}" for theirs, ours in costs))


def growth(folder: Path, plates: int, runs: int) -> None:
    """Time each command on an archive, and on one ten times as large."""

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
        long = costs.pop(runs)
        short = Cost(*map(fmean, zip(*costs, strict=True)))
        ratios = f"× {long.wall_s / short.wall_s:.1f} (CPU × {long.cpu_s / short.cpu_s:.1f})"
        print(f"{name:21} {short}   {long}   {ratios}; short runs {min(costs).wall_s:.1f} to {max(costs).wall_s:.1f} s")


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
