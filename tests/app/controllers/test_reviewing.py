"""A reviewer at the window."""

import shutil
import subprocess
from dataclasses import replace

import pytest
from PySide6.QtWidgets import QLabel
from pytest import approx

from reduction.archive.store import Archive
from reduction.checks.flags import Flag
from reduction.jobs.demo import FAULTY, FINISHED
from reduction.plates import edits
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan
from reduction.version import __version__
from widgets.basics.plot import Plot
from widgets.basics.table import text_of
from widgets.basics.text import latitude
from widgets.pages.report import report_html


@pytest.fixture
def reviewer(desk, demo):
    desk.parts.memory.keep(replace(desk.parts.memory.preferences, who="Rev"))
    desk.open(demo)
    desk.press("Ctrl+3", "Down")  # from the unmeasured plate, which the archive opens with, to the head of the queue
    desk.settle()
    go_to(desk, "passes")
    return desk


def go_to(desk, kind):
    """Step to the plate's open finding of this kind."""
    for _ in range(len(desk.plate.stars()) + 1):
        finding = desk.parts.review.case.finding
        if finding and finding.kind == kind:
            return
        desk.press("Right")
    pytest.fail(f"No finding of the kind {kind}")


def queue(desk):
    return [[text_of(cell) for cell in row.cells] for row in desk.parts.pages.review.queue.rows]


def flagged_stars(desk):
    return [flag.star for flag in desk.parts.pages.review.cards.flags]


def remarks(desk):
    return desk.parts.pages.review.remarks.lines


def click_star(desk, star, image=1):
    pictures = desk.parts.pages.review.sheet.pictures
    desk.click(pictures, pictures.box(desk.plate.stars().index(star), image).center().toPoint())


def decide(desk, key, note=""):
    desk.press(key)
    desk.type(note)
    desk.press("Return")


def test_faulty_plate_from_queue_to_sign_off_to_export(reviewer, tmp_path):
    desk, page = reviewer, reviewer.parts.pages.review
    truth = simulate_plate(replace(desk.plate.observation, clock_s=None), 3)
    true_px, stars = render_scan(truth, 3, turn_deg=0.8).true_px, [s.name for s in truth.stars]
    assert queue(desk) == [[FAULTY, "to review", "3"], [FINISHED, "measured", ""]]
    assert flagged_stars(desk) == [flag.star for flag in desk.summary.open_flags]
    assert {flag.star for flag in desk.summary.open_flags} == {stars[1], stars[4], stars[7]}
    assert desk.export(tmp_path / "before.csv")[-1]["unreviewed"] == ", ".join(flagged_stars(desk))
    assert "unreviewed" in desk.news
    assert page.star.cutouts[1].pixels.shown.caption == "Image 2: to blame"
    assert text_of(page.star.nights.rows[0].cells[0]) == "1973-10-04"
    desk.press("S")
    assert "Review first" in desk.message()

    for star, image in ((stars[1], 2), (stars[4], 3)):
        assert (desk.plate.id, desk.parts.review.case.star) == (3, star)
        desk.press("R")
        assert star not in {mark.star for mark in desk.page.view.marks}
        assert desk.follow_guide(true_px) == [(star, image, 1), (star, image, 2)]
        assert (desk.parts.pages.current, desk.news) == ("Review", f"{star} is not flagged.")

    decide(desk, "X")
    assert "needs a reason" in desk.parts.pages.reason_bar.problem.text()
    assert not desk.plate.decisions
    desk.type("=1+1 <b>swapped")
    desk.press("Return")
    assert (desk.plate.id, desk.parts.review.case.star) == (3, "")
    desk.press("S")
    assert desk.document.summaries[3].state == "signed off"

    group = desk.export(tmp_path / "groups.csv")[-1]
    assert (group["signed_by"], group["unreviewed"], group["n_lat"], group["data"]) == ("Rev", "", "9", "simulated")
    assert (float(group["lat_deg"]) - truth.lat_deg) * 3600 == approx(0.04, abs=0.2)
    assert float(group["du_s"]) == approx(truth.du_s, abs=0.02)
    excluded = desk.export(tmp_path / "stars.csv", "Stars")[-3]
    assert (excluded["review"], excluded["note"]) == ("excluded from time and latitude", "'=1+1 <b>swapped")
    archive = desk.document.archive
    assert [(r.who, stands) for _, r, stands in archive.all_readings(3, stars[4]) if r.image == 3] == [
        *[("simulation", False)] * 2,
        *[("Rev", True)] * 2,
    ]
    result = desk.document.summaries[3].result
    signed = f"Sign off: φ {latitude(result.lat_deg)}, dU {result.du_s:+.4f} s"
    assert (archive.history(3)[-1].who, archive.history(3)[-1].what) == ("Rev", signed)


def test_swapped_images_are_mended_by_measuring_the_star_again(reviewer):
    desk = reviewer
    true_px = render_scan(simulate_plate(replace(desk.plate.observation, clock_s=None), 3), 3, turn_deg=0.8).true_px
    go_to(desk, "order")
    desk.press("R")
    assert len(desk.follow_guide(true_px)) == 8
    assert "not flagged" in desk.news


def test_a_reopened_plate_can_be_changed_and_undo_restores_its_sign_off(reviewer):
    desk = reviewer
    desk.click_row(desk.parts.pages.review.queue, 2)
    desk.press("S")
    desk.parts.plate_list.open_plate(2)
    desk.settle()
    assert desk.summary.state == "signed off"
    desk.press("Ctrl+R", "N", "V")
    decide(desk, "T", "cloud")
    changed = desk.document.summaries[2]
    assert (changed.signed, changed.result.n_time, changed.result.n_lat) == (None, 9, 10)
    desk.press("Ctrl+Z", "Ctrl+Z")
    assert desk.document.summaries[2].state == "signed off"


def test_accepted_star_leaves_the_queue_and_still_counts(reviewer):
    star = reviewer.parts.review.case.star
    decide(reviewer, "A")
    assert star not in flagged_stars(reviewer)
    assert reviewer.summary.result.star(star).in_lat
    assert any(line.text.startswith(star) and "Accepted by Rev" in line.text for line in remarks(reviewer))


def test_thresholds_are_settings(reviewer):
    desk = reviewer
    desk.press("Ctrl+,")
    desk.type("100,5", desk.dialog.limits["pass_um"])
    desk.type("50", desk.dialog.limits["sigmas"])
    desk.press("Return")
    desk.settle()
    assert [flag.kind for flag in desk.document.summaries[3].flags] == ["order"]
    desk.press("Ctrl+Z")
    desk.settle()
    assert len(desk.document.summaries[3].flags) == 3


def test_report(reviewer, tmp_path):
    desk = reviewer
    decide(desk, "L", "<b>dust</b> & more")
    text = report_html(desk.document.assessed, desk.document.thresholds)
    for part in (
        desk.plate.frames[1].sha256,
        __version__,
        "SIMULATED",
        "excluded from latitude",
        "&lt;b&gt;dust",
        "Closure",
    ):
        assert part in text
    desk.will_choose(tmp_path / "report.pdf")
    desk.press("Ctrl+P")
    assert (tmp_path / "report.pdf").read_bytes().count(b"/Type /Page\n") == 2
    if shutil.which("pdftotext"):
        printed = subprocess.run(
            ["pdftotext", "report.pdf", "-"], capture_output=True, encoding="utf-8", check=True
        ).stdout
        assert "<b>dust</b>" in printed


@pytest.mark.parametrize("name", ["budget", "history", "scanner_residuals", "keys", "about"])
def test_sheets_open(reviewer, name):
    reviewer.menu(name)
    assert reviewer.dialog.grab().width() <= 1366
    reviewer.press("Esc")
    assert reviewer.dialog is None


def test_swapped_images_do_not_set_the_scale_of_the_scanners_residuals(reviewer):
    reviewer.menu("scanner_residuals")
    assert [100 < plot.viewRange()[1][1] < 200 for plot in reviewer.dialog.findChildren(Plot)] == [True] * 4
    assert any("too far off to be shown: 2." in label.text() for label in reviewer.dialog.findChildren(QLabel))


def test_star_lists_whole_name_is_its_tip(reviewer):
    reviewer.menu("details")
    assert "(not the original catalogue)" in reviewer.dialog.stars.toolTip()


def test_decision_goes_to_the_plate_that_was_on_the_desk(reviewer, demo):
    desk, star = reviewer, reviewer.parts.review.case.star
    desk.press("A")
    with Archive(demo) as other:
        plate = other.plate(3)
        first = plate.readings[1, (star, 1, 1)]
        other.update(plate, edits.with_readings(plate, 1, [replace(first, x_px=first.x_px + 90)]), "B", "slip")
    desk.press("Return")
    assert (desk.document.archive.plate(2).decisions, list(desk.document.archive.plate(3).decisions)) == ({}, [star])
    assert star in {flag.star for flag in desk.document.summaries[3].open_flags}


def test_a_question_and_a_chosen_star_are_dropped_with_their_plate(reviewer):
    desk, bar = reviewer, reviewer.parts.pages.reason_bar
    click_star(desk, desk.plate.stars()[0])
    desk.press("X")
    assert bar.isVisible()
    desk.document.show(2)  # which has the same stars
    assert (bar.isVisible(), desk.parts.review.case.star) == (False, "")
    desk.press("F2", "Return")
    assert not any(plate.decisions for plate in desk.document.archive.plates())


def test_a_reason_is_one_key_or_any_text_whose_letters_are_no_keys(reviewer):
    desk, bar = reviewer, reviewer.parts.pages.reason_bar
    before = desk.plate
    first, second, third = flagged_stars(desk)
    go_to(desk, desk.summary.open_flags[0].kind)
    desk.press("X")
    assert first in bar.question.text()
    assert desk.dialog is None and desk.parts.pages.review.sheet.isVisible()
    desk.type("saw")
    desk.press("Down", "Right", "Esc")
    assert (bar.isVisible(), desk.plate, desk.parts.review.case.star) == (False, before, first)

    desk.press("X", "F2")
    assert (bar.isVisible(), desk.parts.review.case.star) == (False, second)
    decide(desk, "X", "3 images under a stray flux")
    notes = {star: decision.note for star, decision in desk.document.archive.plate(3).decisions.items()}
    assert notes == {first: "Dust or a flaw", second: "3 images under a stray flux"}
    assert desk.parts.review.case.star == third
    assert sum(line.text.startswith("Left out") for line in remarks(desk)) == 2


def test_r_measures_the_image_that_its_button_names(reviewer):
    desk, cards = reviewer, reviewer.parts.pages.review.cards
    star = desk.parts.review.case.star
    desk.document.edit(replace(desk.plate, doubts={1: (Flag(star, "naming", "A routine doubt."),)}), "Doubt")
    desk.settle()
    assert "Measure image 2 again (R)" in [button.text() for button in cards.buttons]
    desk.press("R")
    assert desk.measuring.target == (star, 2, 1)
    desk.press("Esc")
    desk.settle()
    click_star(desk, star, 4)
    assert "Measure image 4 again (R)" in [button.text() for button in cards.buttons]
    desk.press("R")
    assert desk.measuring.target == (star, 4, 1)


def test_exclusions_add_up_follow_a_new_name_and_are_lifted_by_accepting(reviewer):
    desk, star = reviewer, reviewer.parts.review.case.star
    decide(desk, "T", "cloud")
    click_star(desk, star)
    decide(desk, "L")
    assert (desk.plate.decisions[star].verdict, desk.plate.decisions[star].note) == (
        "excluded from time and latitude",
        "cloud",
    )
    assert edits.renamed(desk.plate, star, "other").decisions["other"].no_lat
    click_star(desk, star)
    decide(desk, "A")
    assert desk.summary.result.n_time == desk.summary.result.n_lat == 10


def test_skipping_a_flagged_star_does_not_escape_the_review(reviewer, tmp_path):
    desk, star = reviewer, reviewer.parts.review.case.star
    desk.press("Ctrl+2")
    desk.click_row(desk.page.stars, star)
    desk.press("X", "F1", "Ctrl+3")
    assert any(line.text.startswith(f"Left out: {star}") and "Cloud" in line.text for line in remarks(desk))
    left_out = desk.export(tmp_path / "with-reason.csv")[-1]["left_out"]
    assert star in left_out and "Cloud" in left_out

    desk.press("Ctrl+Z")
    desk.document.edit(edits.skip_toggled(desk.plate, star), "Skipped without a reason, as a script may")
    desk.settle()
    assert star in flagged_stars(desk)
    group = desk.export(tmp_path / "g.csv")[-1]
    assert star in group["unreviewed"]
    assert group["notes"].startswith(f"Skipped: {star}. Double stars")


def test_accepted_blunder_that_spoils_the_result_blocks_the_sign_off_until_it_is_swapped_back(reviewer):
    desk = reviewer
    for kind, key in ("passes", "X"), ("position", "X"), ("order", "A"):
        go_to(desk, kind)
        decide(desk, key, "why")
    assert [flag.kind for flag in desk.summary.open_flags] == ["result"]
    desk.press("S")
    assert "Review first" in desk.message()
    desk.press("Ctrl+Z", "W", "S")
    assert [s.state for s in desk.document.summaries.values()] == ["new", "measured", "signed off"]
    assert desk.document.summaries[3].result.lat_err_arcsec < 0.1


def test_findings_are_accepted_one_at_a_time_and_notes_do_not_look_like_them(reviewer):
    desk, cards = reviewer, reviewer.parts.pages.review.cards
    star = desk.parts.review.case.star
    doubt = Flag(star, "naming", "A routine doubt.")
    desk.document.edit(replace(desk.plate, doubts={1: (doubt,)}, notes={1: ("A mere note.",)}), "Doubt")
    desk.settle()
    assert [flag.kind for flag in cards.flags if flag.star == star] == ["passes", "naming"]
    desk.press("A")
    assert "differ by 70" in desk.parts.pages.reason_bar.question.text()
    desk.press("Return")
    assert [flag.kind for flag in desk.summary.open_flags if flag.star == star] == ["naming"]
    assert [flag.kind for flag in cards.flags if flag.star == star] == ["naming"]
    assert [line.tone for line in remarks(desk) if "Accepted by Rev" in line.text] == ["muted"]
    assert "differ by 70" in desk.document.archive.history(3)[-1].what
    assert not any("mere note" in flag.text for flag in cards.flags)
    assert [line.tone for line in remarks(desk) if "mere note" in line.text] == ["muted"]
    desk.press("Ctrl+2")
    assert [(tone, flag) for text, tone, flag in desk.page.findings.lines if "mere note" in text] == [("muted", None)]
