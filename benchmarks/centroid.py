"""The centroid against SEP and photutils: on simulated scans, and on a real plate if its folder is given.

    python benchmarks/centroid.py [FOLDER] [--pixel-um 25.28445]

FOLDER holds one FITS plate and stars.csv, with starts (x_px, y_px), catalogue places (gaia_x_px, gaia_y_px) and mag.
Distances there are taken after a quadratic plate fit. Stars brighter than 12.5 count as saturated.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from datetime import date
from pathlib import Path

import numpy as np
import sep  # type: ignore[import-not-found]
from photutils.centroids import centroid_2dg  # type: ignore[import-untyped]

from reduction.scan.centring.centroid import centroid
from reduction.scan.pixels.filters import Pixels, stars_are_dark
from reduction.scan.pixels.scan_file import read_scan
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars
from reduction.tube.readings import Array


def ours(pixels: Pixels, starts: Array, half: int) -> Array:
    """Rows of x, y and the claimed uncertainty. It is not told the size of the box."""
    dark = stars_are_dark(pixels)
    found = [centroid(pixels, x, y, dark=dark) for x, y in starts]
    return np.array([(c.x_px, c.y_px, c.sigma_px) if c else (np.nan,) * 3 for c in found])


def light(pixels: Pixels) -> Pixels:
    data = pixels.astype(np.float32) * np.float32(-1 if stars_are_dark(pixels) else 1)
    sep.Background(data).subfrom(data)
    return data


def with_sep(pixels: Pixels, starts: Array, half: int) -> Array:
    """winpos with its window from the half-light radius, as SEP's manual has it."""
    data = light(pixels)
    radius, _ = sep.flux_radius(data, *starts.T, np.full(len(starts), half), 0.5, subpix=5)
    return np.array(sep.winpos(data, *starts.T, radius * 2 / 2.35)[:2]).T


def with_photutils(pixels: Pixels, starts: Array, half: int) -> Array:
    data, corners = light(pixels), starts.astype(int) - half
    with warnings.catch_warnings(action="ignore"):
        return corners + [centroid_2dg(data[y : y + 2 * half + 1, x : x + 2 * half + 1]) for x, y in corners]


METHODS: dict[str, Callable[[Pixels, Array, int], Array]] = {
    "pztplate": ours,
    "SEP winpos": with_sep,
    "photutils centroid_2dg": with_photutils,
}


def simulated(dpi: float, dusty: bool) -> None:
    misses: dict[str, list[Array]] = {name: [] for name in METHODS}
    claimed = []
    for group in (1, 2, 24):
        plate = simulate_plate(Observation(date(1973, 10, 20), group, stars=bundled_stars()), group)
        specks = [(star.name, image) for star in plate.stars for image in range(1, 5)] * dusty
        scan = render_scan(plate, group, dpi=dpi, dust_on=specks)
        truth = scan.true_px.reshape(-1, 2)
        for name, method in METHODS.items():
            found = method(scan.pixels, truth.round(), round(dpi / 200))
            misses[name].append(np.nan_to_num(np.hypot(*(found[:, :2] - truth).T) * 25400 / dpi, nan=np.inf))
            claimed += [(found[:, :2] - truth) / found[:, 2:]] if method is ours else []
    print(f"simulated, {dpi:g} dpi, {'a speck on every image' if dusty else 'clean'}, {sum(map(len, claimed))} images")
    for name, values in misses.items():
        middle, tail = np.percentile(np.concatenate(values), [50, 90], method="higher")
        print(f"    {name}: median {middle:.2f} µm, 90th percentile {tail:.2f} µm")
    print(f"    error over claimed uncertainty: {1.4826 * np.nanmedian(np.abs(np.concatenate(claimed))):.2f}")


def real(folder: Path, pixel_um: float) -> None:
    pixels = read_scan(next(folder.glob("*.fits"))).pixels
    stars = np.genfromtxt(folder / "stars.csv", delimiter=",", names=True)
    starts, places = np.c_[stars["x_px"], stars["y_px"]], np.c_[stars["gaia_x_px"], stars["gaia_y_px"]]
    u, v = ((places - places.mean(0)) / places.std(0)).T
    terms = np.stack([u**i * v**j for i in range(3) for j in range(3 - i)], -1)
    print(f"real plate, {len(stars)} stars")
    for name, method in METHODS.items():
        start = time.process_time()
        offsets = np.nan_to_num(method(pixels, starts, 6)[:, :2] - places, nan=99) * pixel_um
        each_ms = (time.process_time() - start) / len(stars) * 1000
        miss = np.hypot(*(offsets - np.median(offsets, 0)).T)
        for _ in range(5):
            good = miss < 3 * np.median(miss)
            miss = np.hypot(*(offsets - terms @ np.linalg.lstsq(terms[good], offsets[good])[0]).T)
        print(
            f"    {name}: median {np.median(miss):.2f} µm, 90th percentile {np.percentile(miss, 90):.2f} µm, "
            f"saturated {np.median(miss[stars['mag'] < 12.5]):.2f} µm; {each_ms:.2f} ms a star"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--pixel-um", type=float, default=25.28445)
    options = parser.parse_args()
    for dpi, dusty in ((1200, False), (2400, False), (6400, False), (2400, True)):
        simulated(dpi, dusty)
    if options.folder:
        real(options.folder, options.pixel_um)


if __name__ == "__main__":
    main()
