"""Time and peak memory from a file to a named, centred and reduced group.

    python benchmarks/measure.py [--dpi 4800] [--runs 5]     against SEP, and against a bare read of the same file
    python benchmarks/measure.py --worn [--dpi 2400]         worn and crowded plates against a plain one

The work is the command `pztplate measure`, from the bundled stars, which also reduces and checks the group. The scans
are simulated: 45 mm square, 16 bits, uncompressed. SEP only finds and centres (background, extract, winpos). Every run
is a new process on one thread, and is set against the peer's run beside it. The time is its CPU time, imports included.
"""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

NIGHT = "1973-10-04"
GROUP = 24
CLOCK_S = 0.5382
WEAR: dict[str, dict[str, Any]] = {
    "milky way": {"field_stars": 400},
    "trailed": {"field_stars": 60, "trail_um": 110},
    "thin": {"field_stars": 60, "thin_mag": 1.6},
    "ink": {"field_stars": 60, "ink": True},
    "mould": {"field_stars": 60, "mould": 50},
    "fog": {"field_stars": 60, "fog": 0.9},
    "auto-levels": {"field_stars": 60, "auto_levels": True},
}

# Each job is a program of its own, so that it imports nothing but what it needs.
MAKE = f"""
import ast, sys
from datetime import date
from reduction import Observation, bundled_stars
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan, write_scan
from reduction.simulation.wear import Wear
path, dpi, wear = sys.argv[1], float(sys.argv[2]), Wear(**ast.literal_eval(sys.argv[3]))
plate = simulate_plate(Observation(date.fromisoformat("{NIGHT}"), {GROUP}, {CLOCK_S}, bundled_stars()), 1)
dust = 3000 if wear.mould else 200
write_scan(path, render_scan(plate, 1, dpi=dpi, turn_deg=3, size_mm=(45, 45), unlisted=3, dust=dust, wear=wear))
"""
OURS = f"""
import sys
from app.cli import main
sys.argv[1:] = ["measure", sys.argv[1], "--night", "{NIGHT}", "--group", "{GROUP}", "--clock", "{CLOCK_S}"]
sys.exit(main())
"""
BARE_READ = """
import sys
import numpy as np
np.fromfile(sys.argv[1], np.uint8)
"""
PEER = """
import sys
import numpy as np, sep, tifffile
data = tifffile.imread(sys.argv[1]).astype(np.float32)
np.negative(data, out=data)
background = sep.Background(data)
background.subfrom(data)
sep.set_extract_pixstack(3_000_000)
objects = sep.extract(data, 5, err=background.globalrms)
sep.winpos(data, objects["x"], objects["y"], np.sqrt(objects["a"] * objects["b"]))
"""


class JobCost(NamedTuple):
    """What one run took, and how many rows it wrote under its table's header."""

    seconds: float
    peak_megabytes: float
    rows: int


def run(program: str, *arguments: object) -> JobCost:
    """Run a program in a process of its own, on one thread. Needs a Unix."""
    command = [sys.executable, "-c", program, *map(str, arguments)]
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=one_thread) as process:
        _, status, usage = os.wait4(process.pid, 0)
        table, messages = process.communicate()
    if status:
        raise SystemExit(messages.decode())
    units_per_megabyte = 2**20 if sys.platform == "darwin" else 2**10  # macOS counts bytes, and Linux kilobytes
    return JobCost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / units_per_megabyte, rows=table.count(b"\n") - 1)


def compare(title: str, scan: Path, peer_program: str, peer_scan: Path, runs: int) -> None:
    """Measure a scan in turns with the peer, and print each run's ratio of times and the best run's of memory."""
    run(OURS, scan)  # so that the files are in the system's cache
    pairs = [(run(OURS, scan), run(peer_program, peer_scan)) for _ in range(runs)]
    time_ratios = " ".join(f"{ours.seconds / peer.seconds:.2f}" for ours, peer in pairs)
    best, peer_beside_best = min(pairs, key=lambda pair: pair[0].seconds)
    memory_ratio = best.peak_megabytes / peer_beside_best.peak_megabytes
    print(f"{title}: time {time_ratios}; memory {memory_ratio:.2f}", end=" ")
    print(f"(at best {best.seconds:.2f} s, {best.peak_megabytes:.0f} MB; {best.rows} images)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--dpi", type=float, default=4800)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--worn", action="store_true")
    options = parser.parse_args()
    for package in ("app", "reduction"):  # as an installation does, and as SEP and numpy are
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "plain.tif"
        run(MAKE, plain, options.dpi, {})
        if not options.worn:
            compare("Against SEP", plain, PEER, plain, options.runs)
            compare("Against a bare read", plain, BARE_READ, plain, options.runs)
            return
        worn = Path(folder) / "worn.tif"
        for kind, wear in WEAR.items():
            run(MAKE, worn, options.dpi, wear)
            compare(f"{kind} against plain", worn, OURS, plain, options.runs)


if __name__ == "__main__":
    main()
