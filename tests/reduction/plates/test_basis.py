"""An acceptance lapses with what it rests on, and with nothing else."""

from dataclasses import field, fields, make_dataclass, replace
from datetime import date, timedelta

import pytest

from reduction.archive.store import Archive
from reduction.checks.flags import Flag
from reduction.plates import basis, edits, verdicts
from reduction.plates.assessment import assess
from reduction.plates.frames import Frame
from reduction.plates.plate import Acceptance, Decision, Plate, SignOff
from reduction.plates.scanner_profile import ScannerProfile
from reduction.sky.observation import Observation
from reduction.sky.stars import Star, StarList
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Reading
from tests.cases import Case, shifted

CASE = Case("half-second")
STAR, OTHER = CASE.stars[5], CASE.stars[2]
WALKED = (Plate, Observation, Instrument, StarList, Star, Reading, Frame, ScannerProfile, Decision, Acceptance)


def with_details(plate, **details):
    return replace(plate, observation=replace(plate.observation, **details))


def with_listed(plate, change, names=CASE.stars):
    listed = plate.observation.stars
    stars = tuple(change(star) if star.name in names else star for star in listed)
    return with_details(plate, stars=replace(listed, stars=stars))


def open_findings(plate):
    return {(flag.star, flag.kind) for flag in assess(plate).summary.open_flags}


def all_accepted(plate):
    while flags := assess(plate).summary.open_flags:
        plate = verdicts.accepted(plate, flags[0], "R")
    return plate


@pytest.fixture(scope="module")
def reviewed():
    """A plate with a wrong clock reading, a star off in latitude, and another with passes that differ; all accepted."""
    plate = with_listed(CASE.plate(), lambda star: replace(star, dec_deg=star.dec_deg + 2 / 3600), [STAR])
    plate = edits.with_readings(plate, 1, shifted(CASE.readings, OTHER, 2, dx=0.03, passes=(2,)))
    plate = with_details(plate, clock_s=0.2)
    assert open_findings(plate) == {DATE, LATITUDE, PASSES}
    return all_accepted(plate)


DATE, LATITUDE, PASSES = ("", "date"), (STAR, "latitude"), (OTHER, "passes")
STRANGER = Star("Stranger", 10.0, 52.4, group=1)


def with_instrument(plate, **changes):
    return with_details(plate, instrument=replace(plate.observation.instrument, **changes))


def with_list(plate, **changes):
    return with_details(plate, stars=replace(plate.observation.stars, **changes))


def retyped(plate, star, **changes):
    return edits.with_readings(plate, 1, [replace(plate.readings[1, (star, 1, 1)], **changes)])


CHANGES = {
    "another list of the same name": (
        lambda p: with_listed(p, lambda star: replace(star, ra_deg=star.ra_deg + 0.7 / 240)),
        {DATE, LATITUDE},
    ),
    "a proper motion": (lambda p: with_listed(p, lambda s: replace(s, pm_dec=s.pm_dec + 5), [STAR]), {DATE, LATITUDE}),
    "another star's motion": (lambda p: with_listed(p, lambda s: replace(s, pm_dec=s.pm_dec + 5), [OTHER]), {DATE}),
    "the clock reading": (lambda p: with_details(p, clock_s=0.21), {DATE}),
    "the whole second": (lambda p: with_details(p, du_near_s=0.1), {DATE}),
    "the longitude": (lambda p: with_instrument(p, lon_s=3145.21), {DATE, LATITUDE}),
    "a reading": (lambda p: retyped(p, OTHER, x_mm=p.readings[1, (OTHER, 1, 1)].x_mm + 0.001), {DATE, PASSES}),
    "a skipped star": (lambda p: edits.skip_toggled(p, CASE.stars[0]), {DATE, (CASE.stars[0], "skipped")}),
    "the plate's name": (lambda p: replace(p, name="other"), set()),
    "the list's name": (lambda p: with_list(p, name="other"), set()),
    "the list's order": (lambda p: with_list(p, stars=p.observation.stars.stars[::-1]), set()),
    "the list's spelling": (lambda p: with_listed(p, lambda s: replace(s, name=s.name.replace(" ", ""))), set()),
    "a star elsewhere": (lambda p: with_list(p, stars=(*p.observation.stars, STRANGER)), set()),
    "the instrument's name": (lambda p: with_instrument(p, name="other"), set()),
    "a whole number for a real one": (lambda p: with_instrument(p, interval_s=30), set()),
    "the method": (lambda p: with_details(p, method="rigorous"), set()),
    "the same reading again": (lambda p: retyped(p, STAR, who="B", when="2030-01-01T00:00:00Z"), set()),
    "a frame that is not used": (lambda p: replace(edits.with_frame(p, Frame())[0], used=p.used), set()),
    "an exclusion": (lambda p: verdicts.decided(p, CASE.stars[0], [], "R", "Cloud", no_time=True), set()),
}


@pytest.mark.parametrize("change", CHANGES)
def test_only_the_acceptances_that_rest_on_a_change_lapse(reviewed, change):
    edit, reopened = CHANGES[change]
    assert open_findings(edit(reviewed)) == reopened


def test_acceptances_outlast_the_archive(reviewed, tmp_path):
    with Archive(tmp_path / "a.pzt", create=True) as archive:
        archive.add(reviewed, "R")
    with Archive(tmp_path / "a.pzt") as archive:
        assert open_findings(archive.plate(1)) == set()


def test_the_answer_of_an_exclusion_lapses_with_a_proper_motion():
    plate = with_listed(CASE.plate(), lambda star: replace(star, dec_deg=star.dec_deg + 2 / 3600), [STAR])
    plate = verdicts.decided(plate, STAR, assess(plate).summary.flags, "R", "Why", no_lat=True)
    moved = with_listed(plate, lambda star: replace(star, pm_dec=star.pm_dec - 20), [STAR])
    assert (open_findings(plate), open_findings(moved)) == (set(), {LATITUDE})


def test_a_finding_of_the_records_outlasts_a_corrected_reading():
    plate = all_accepted(replace(CASE.plate(), doubts={1: (Flag("", "twin", "Twice?"),)}))
    assert open_findings(retyped(plate, STAR, y_mm=plate.readings[1, (STAR, 1, 1)].y_mm + 0.001)) == set()


# A plate that holds one record of each class that is walked. It is never reduced.
TUBE = Instrument("tube", 52.0, 3000.0, 3700.0, 30.0, 20.0, 15.0)
PARTS = {
    ScannerProfile: ScannerProfile("grid", x_mm=(0.0, 9.0), dx_um=(0.0, 1.0), y_mm=(0.0, 9.0), dy_um=(0.0, 1.0)),
    Star: Star("A", 10.0, 52.0),
    Reading: Reading("A", 1, 1, 1.0, 2.0, 10.0, 20.0),
    Acceptance: Acceptance("position/1/µm/", "position", "0", "Off.", "", "R", ""),
    Instrument: TUBE,
}
OTHER_VALUES = {
    "Observation.method": "rigorous",
    "Observation.stars": StarList(),
    "Observation.instrument": replace(TUBE, c_mm=3000.0),
    "Instrument.cycle": "sidereal",
    "StarList.stars": (),
    "StarList.warnings": (("A", "Doubtful."),),
    "Frame.profile": None,
    "Decision.accepted": (),
    "Plate.observation": Observation(),
    "Plate.frames": {1: Frame()},
    "Plate.readings": {},
    "Plate.used": (),
    "Plate.decisions": {},
    "Plate.signed": SignOff("R", ""),
    "Plate.skipped": frozenset("Z"),
    "Plate.doubts": {1: (Flag("", "naming", "A doubt."),)},
}


def plate_with(record_class=None, change=None):
    """Build that plate, with its record of one class changed."""

    def part(record):
        return change(record) if type(record) is record_class else record

    parts = {part_class: part(record) for part_class, record in PARTS.items()}
    stars = part(StarList("list", (parts[Star],)))
    return part(
        Plate(
            observation=part(Observation(date(1973, 1, 1), stars=stars, instrument=parts[Instrument])),
            frames={1: part(Frame("scan", "0", 2400, 2400, profile=parts[ScannerProfile]))},
            readings={(1, ("A", 1, 1)): parts[Reading]},
            used=(1,),
            decisions={"A": part(Decision(accepted=(parts[Acceptance],)))},
        )
    )


CAMERA_BEND = {"centre_px": (99.0, 99.0), "bend_x_px": (0.5,) * 10, "bend_y_px": (0.5,) * 10}


def another(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, str):
        return f"{value}x"
    if isinstance(value, date):
        return value + timedelta(1)
    if isinstance(value, dict):
        return {"x": ()}
    if isinstance(value, tuple | frozenset):
        return type(value)([item + 0.5 for item in value] or ["x"])
    return (value or 0) + 0.01


def widest_fingerprint(plate):
    return plate.fingerprint("", ["result"])


@pytest.mark.parametrize("record_class", WALKED)
def test_every_field_counts_unless_it_is_named(record_class):
    for member in fields(record_class):
        name = f"{record_class.__name__}.{member.name}"

        def change(record, field_name=member.name, name=name):
            if field_name in CAMERA_BEND:  # these are valid only together
                return replace(record, **CAMERA_BEND)
            value = OTHER_VALUES[name] if name in OTHER_VALUES else another(getattr(record, field_name))
            return replace(record, **{field_name: value})

        counts = widest_fingerprint(plate_with(record_class, change)) != widest_fingerprint(plate_with())
        assert counts == (name not in basis.NO_BEARING), name


def test_the_tables_name_only_fields_that_exist():
    existing = {f"{record_class.__name__}.{member.name}" for record_class in WALKED for member in fields(record_class)}
    assert {*basis.NO_BEARING, *basis.LEAST_REACH} <= existing


@pytest.mark.parametrize("record_class", [Plate, Observation, Instrument, Star, Reading, Frame])
def test_a_new_field_counts_and_at_its_default_changes_nothing(record_class):
    grown = make_dataclass("Grown", [("new", float, field(default=1.0))], bases=(record_class,), frozen=True)

    def fingerprints(**new):
        def grow(record):
            return grown(**{member.name: getattr(record, member.name) for member in fields(record)}, **new)

        plate = plate_with(record_class, grow)
        return plate.fingerprint("", ["date"]), plate.fingerprint("A", ["time"])

    before = plate_with().fingerprint("", ["date"]), plate_with().fingerprint("A", ["time"])
    assert fingerprints() == before
    assert set(fingerprints(new=2.0)).isdisjoint(before)


def test_fingerprints_stay_as_archives_of_format_3_hold_them():
    """If this fails, stored acceptances would lapse. That needs a new format, and a translation like the last."""
    findings = [("A", "passes"), ("A", "position"), ("A", "time"), ("", "twin"), ("", "date"), ("", "result")]
    assert [plate_with().fingerprint(star, [kind]) for star, kind in findings] == [
        "559e30e0992dfb1a3ed2",
        "5941eb54144bac5a5305",
        "9efe571c5f6b26d01700",
        "6a2aca3e2d3631be459e",
        "8174dd35ffdc702b3b47",
        "959dfbb7fd0746617239",
    ]
