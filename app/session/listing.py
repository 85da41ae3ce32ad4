"""The summaries of the open archive's plates, with the findings that only the whole archive shows."""

from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from app.session.connections import PatientArchive, in_background
from app.session.jobs import Jobs, StoppedError
from app.session.steps import NO_REVISION
from reduction.archive.failures import BusyError
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.jobs.checking import ArchiveSurvey, Surveyed, surveyed
from reduction.plates.assessment import MEASURING, Assessment, Summary

Summaries = dict[int, Summary]
SURVEY_JOB = "list"


def _bearing_on_others(summary: Summary | None) -> Summary | None:
    """Keep of a summary what the other plates' findings may rest on."""
    return summary and replace(summary, revision=0, signed=None, state="")


class Listing(QObject):
    """`alone` has each plate by itself, and `checked` the same as `pztplate check` sees it.

    A changed plate is held against the last survey at once. What the change means for the others waits for `catch_up`,
    so that no work on the whole archive runs beside a measurement.
    """

    renewed = Signal()

    def __init__(self, parent: QObject, jobs: Jobs) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self.follow(None)

    def follow(self, archive: PatientArchive | None) -> None:
        """Begin again with another archive, or none."""
        self.alone: Summaries = {}
        self.checked: Summaries = {}
        self.survey: ArchiveSurvey | None = None
        self.is_behind = False  # a lock has kept it from looking at the archive
        self._archive = archive
        self._survey_is_stale = False
        self._dropped: set[int] = set()  # the plates taken off the list while a survey runs
        self.renew()

    def note(self, assessment: Assessment) -> Summary:
        """List a plate that has just been reduced. Returns its summary with the archive's findings."""
        summary = assessment.summary
        known = self.alone.get(summary.id)
        self._dropped.discard(summary.id)
        is_stored = summary.revision != NO_REVISION
        if is_stored and known and (known.revision, known.thresholds) == (summary.revision, summary.thresholds):
            return self.checked[summary.id]
        self._note_change(known, summary)
        self.alone[summary.id] = self.checked[summary.id] = summary
        # The survey may reduce the plate again, which no key press should wait for.
        if self.survey and summary.state != MEASURING:
            self.checked[summary.id] = self.survey.applied(summary, lambda _: assessment.plate)
        if known is None:
            self.checked = dict(sorted(self.checked.items()))
        return self.checked[summary.id]

    def _note_change(self, before: Summary | None, after: Summary | None) -> None:
        if not self._survey_is_stale:
            self._survey_is_stale = _bearing_on_others(before) != _bearing_on_others(after)

    def drop(self, plate_id: int) -> None:
        """Take a plate off the list."""
        self.checked.pop(plate_id, None)
        self._note_change(self.alone.pop(plate_id, None), None)
        self._dropped.add(plate_id)

    def distrust(self) -> None:
        """Reduce every plate again, as new thresholds need."""
        self.alone = {plate_id: replace(summary, revision=NO_REVISION) for plate_id, summary in self.alone.items()}
        self.renew()

    def catch_up(self) -> None:
        """Survey the archive again if a plate has changed since."""
        if self._survey_is_stale and self.survey and SURVEY_JOB not in self._jobs.running:
            self.renew()

    def require_survey(self) -> None:
        """Refuse a step that must not be taken before the archive's findings are known."""
        if self.survey is None:
            if SURVEY_JOB not in self._jobs.running:
                self.renew()
            raise InputError("The plates are still being checked against each other. Try again when that is done.")

    def follow_writes(self) -> None:
        """Take in what was written through other connections. A running survey looks again as it ends."""
        if self._archive is None or SURVEY_JOB in self._jobs.running:
            return
        self.is_behind = not self._archive.is_free()
        listed_revisions = {plate_id: summary.revision for plate_id, summary in self.alone.items()}
        if not self.is_behind and self._archive.revisions() != listed_revisions:
            self.renew()

    def renew(self) -> None:
        """Bring everything up to date in the background."""
        if self._archive is None:
            return
        path, known = self._archive.path, dict(self.alone)
        self._dropped.clear()

        def work(progress: Progress) -> Surveyed:
            with in_background(path) as archive:
                return surveyed(archive, progress, known)

        def done(result: Surveyed) -> None:
            self._take_survey(result, known)

        self._jobs.start(SURVEY_JOB, "Checking the plates", work, done, self._survey_failed, disposable=True)

    def _take_survey(self, result: Surveyed, known_at_start: Summaries) -> None:
        """Take a finished survey, but keep what was noted or dropped while it ran."""
        alone, checked, self.survey = result
        self._survey_is_stale = bool(self._dropped & alone.keys())
        for plate_id, summary in self.alone.items():
            noted_meanwhile = summary is not known_at_start.get(plate_id)
            if noted_meanwhile and (plate_id not in alone or summary.revision > alone[plate_id].revision):
                self._note_change(alone.get(plate_id), summary)
                alone[plate_id] = summary
                checked[plate_id] = self.checked[plate_id]
        listed = sorted(alone.keys() - self._dropped)
        self.alone = {plate_id: alone[plate_id] for plate_id in listed}
        self.checked = {plate_id: checked[plate_id] for plate_id in listed}
        self.renewed.emit()
        self.follow_writes()

    def _survey_failed(self, error: InputError) -> None:
        if isinstance(error, BusyError):
            self.is_behind = True
        elif not isinstance(error, StoppedError):
            self._jobs.attention.report(error)
