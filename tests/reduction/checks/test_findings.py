"""A finding's meaning is in its fields: its kind's traits, its key and its fixes."""

from dataclasses import replace
from datetime import date

import pytest

from reduction import Flag, Observation, read_readings, read_stars, reduce_group
from reduction.archive.codec import summary_from, summary_json
from reduction.basics.messages import Severity
from reduction.checks.fixes import NewSetting, OtherAlmanac, OtherClockReading, OtherNight, Renumbering
from reduction.checks.kinds import KINDS, FlagKind
from reduction.checks.ranking import messages, ranked
from reduction.plates.assessment import assess
from reduction.plates.review_queue import findings
from tests.cases import DATA, Case, relabelled, shifted, typed_plate

NOISY = Case("half-second")
STAR = NOISY.stars[3]
NIGHT = date(1973, 4, 12)


def only_flag(readings=NOISY.readings, **changes):
    [flag] = reduce_group(readings, replace(NOISY.observation, **changes)).flags
    return flag


def test_every_kind_is_registered_in_order_of_gravity():
    assert list(KINDS) == list(FlagKind)
    gravities = [traits.gravity for traits in KINDS.values()]
    assert gravities == sorted(gravities)


def test_a_flag_holds_its_kind_as_the_plain_word():
    flag = Flag("", FlagKind.SIDEREAL_TIME, "Wrong.")
    assert type(flag.kind) is str
    assert flag == Flag("", "sidereal time", "Wrong.")


def test_a_scripts_own_kind_comes_first_and_spoils_nothing():
    own = Flag("A", "clouds", "It was cloudy.")
    assert ranked([Flag("", "mirror", "Mirrored."), own])[0] is own
    assert not own.traits.spoils_all_stars
    assert not own.traits.moot_without_time


def test_messages_carry_severity_and_subject():
    said = messages([Flag("A", "passes", "Apart."), Flag("", "date", "Off.")], ["Warning signs are none."] * 2)
    assert [(message.severity, message.subject) for message in said] == [
        (Severity.WARNING, "Plate"),
        (Severity.WARNING, "A"),
        (Severity.NOTE, ""),
    ]


def test_night_and_clock_reading_agree_with_the_fixes():
    as_released = Flag("", "date", "Off.", night=NIGHT, clock_s=0.0)
    assert as_released.fixes == (OtherNight(NIGHT), OtherClockReading(0.0))
    other = as_released.with_fixes([OtherNight(date(1973, 4, 14)), OtherNight(NIGHT)])
    assert (other.night, other.clock_s) == (date(1973, 4, 14), None)
    assert replace(other, text="Reworded.").fixes == other.fixes


def test_a_night_that_a_script_replaces_becomes_the_fix():
    flag = Flag("", "date", "Off.", fixes=(OtherClockReading(0.5), OtherNight(NIGHT)))
    moved = replace(flag, night=date(1973, 4, 14))
    assert moved.fixes == (OtherClockReading(0.5), OtherNight(date(1973, 4, 14)))


def test_fixes_come_likeliest_first():
    assert only_flag(clock_s=-0.9431).fixes == (
        OtherClockReading(0.9431),
        OtherClockReading(-0.0431),
        OtherNight(NIGHT),
    )
    assert only_flag(night=NIGHT).fixes[0] == OtherNight(NOISY.observation.night)


def test_old_places_have_the_almanac_among_their_fixes():
    observation = Observation(date(1973, 10, 4), None, 0.3127, read_stars(DATA / "slips/old-almanac-places.csv"))
    [flag] = reduce_group(read_readings(DATA / "slips/old-almanac.csv"), observation).flags
    assert OtherAlmanac(old_almanac=True) in flag.fixes


@pytest.mark.parametrize("half_turn", [(1, 2, 3, 4), (2, 1, 4, 3)])
@pytest.mark.parametrize("numbers", [(4, 2, 3, 1), (2, 3, 4, 1), (4, 3, 2, 1)])
def test_a_renumbering_mends_the_star(numbers, half_turn):
    readings = relabelled(relabelled(NOISY.readings, half_turn), numbers, STAR)
    [fix] = only_flag(readings).fixes
    right_number = dict(fix.moves)
    mended = [replace(r, image=right_number.get(r.image, r.image)) if r.star == STAR else r for r in readings]
    assert not reduce_group(mended, NOISY.observation).flags


def test_a_new_setting_is_the_fix_only_if_one_image_is_off():
    one_off = shifted(NOISY.readings, STAR, 2, dx=0.2)
    assert only_flag(one_off).fixes == (NewSetting(2),)
    assert only_flag(shifted(one_off, STAR, 3, dy=0.15)).fixes == ()


def test_every_fix_survives_the_cache_of_results():
    fixes = (
        OtherNight(NIGHT),
        OtherClockReading(0.5),
        OtherAlmanac(False),
        Renumbering(((1, 2), (2, 1))),
        NewSetting(3),
    )
    flags = [Flag("", "date", "Off.", fixes=fixes)]
    summary = assess(NOISY.plate()).summary.with_flags(flags, flags)
    assert summary_from(summary_json(summary)).flags[0].fixes == fixes


def test_a_narrow_column_names_what_would_fit():
    plate = typed_plate("P", replace(NOISY.observation, clock_s=-0.9431), NOISY.readings)
    [(_, flag)] = findings([assess(plate).summary])
    assert flag.gist == "Night 1973-04-12 or clock 0.9431 would fit"


def test_the_note_on_a_missing_image_is_known_by_its_star():
    reduction = reduce_group([r for r in NOISY.readings if (r.star, r.image) != (STAR, 2)], NOISY.observation)
    assert reduction.missing_image_notes == {STAR: reduction.notes[0]}
