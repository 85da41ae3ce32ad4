"""How often the comparison with Hipparcos troubles a sound star list, and how often it catches a faulty one.

    python benchmarks/star_lists.py [--rounds 10]

Each list is one of the 24 bundled groups under numbers of its own, with simulated catalogue errors.
"""

import argparse
import math
import random
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from reduction import Star, bundled_stars, read_stars

HIPPARCOS_EPOCH = 1991.25
GROUPS = range(1, 25)


class CatalogueErrors(NamedTuple):
    place_arcsec: float
    motion_mas: float  # a year


class Writing(NamedTuple):
    """How a list is written: the true epoch of its places, the stated one, and its units in degrees and in mas."""

    epoch: float = 2000.0
    stated_epoch: str = "2000.0"
    ra_unit: int = 1
    motion_unit: int = 1


ERRORS = {"modern": CatalogueErrors(0.03, 1.0), "old": CatalogueErrors(0.2, 4.0)}
LISTS = {
    "sound": Writing(),
    "sound, epoch 2000 not stated": Writing(stated_epoch=""),
    "epoch 1991.25 not stated": Writing(epoch=1991.25, stated_epoch=""),
    "epoch 2016 not stated": Writing(epoch=2016.0, stated_epoch=""),
    "epoch 2016 stated as 2000": Writing(epoch=2016.0),
    "hours": Writing(ra_unit=15),
    "motions in arcseconds": Writing(motion_unit=1000),
}


def list_text(stars: tuple[Star, ...], writing: Writing, errors: CatalogueErrors, dice: random.Random) -> str:
    """Write the stars as a catalogue with errors of its own would."""
    lines = ["star,ra,dec,pm_ra,pm_dec,epoch"]
    millennia = (writing.epoch - HIPPARCOS_EPOCH) / 1000  # times mas a year gives arcseconds
    for number, star in enumerate(stars):
        east_arcsec = millennia * star.pm_ra + dice.gauss(0, errors.place_arcsec)
        north_arcsec = millennia * star.pm_dec + dice.gauss(0, errors.place_arcsec)
        ra = (star.ra_deg + east_arcsec / 3600 / math.cos(math.radians(star.dec_deg))) / writing.ra_unit
        dec = star.dec_deg + north_arcsec / 3600
        pm_ra = (star.pm_ra + dice.gauss(0, errors.motion_mas)) / writing.motion_unit
        pm_dec = (star.pm_dec + dice.gauss(0, errors.motion_mas)) / writing.motion_unit
        lines.append(f"{number},{ra},{dec},{pm_ra},{pm_dec},{writing.stated_epoch}")
    return "\n".join(lines)


def outcome(path: Path, stars: tuple[Star, ...], writing: Writing) -> str:
    """Read a list back, and say whether that warned, came out right, or came out wrong in silence."""
    as_read = read_stars(path)
    if as_read.warnings:
        return "warned"
    last = as_read.stars[-1]
    right_epoch = abs(last.epoch - writing.epoch) <= 1
    right_place = abs(last.ra_deg - stars[-1].ra_deg) < 0.1
    return "right" if right_epoch and right_place and writing.motion_unit == 1 else "wrong"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=10)
    groups = [bundled_stars().expected(group) for group in GROUPS] * parser.parse_args().rounds
    dice = random.Random(1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "stars.csv"
        for age, errors in ERRORS.items():
            for kind, writing in LISTS.items():
                counts = Counter[str]()
                for stars in groups:
                    path.write_text(list_text(stars, writing, errors, dice))
                    counts[outcome(path, stars, writing)] += 1
                tally = f"{counts['right']} right, {counts['warned']} warned, {counts['wrong']} wrong in silence"
                print(f"{age}, {kind}: {tally}")


if __name__ == "__main__":
    main()
