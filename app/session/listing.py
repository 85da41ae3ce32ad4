"""The summaries of the open archive's plates, with the findings that only the whole archive shows."""

from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from app.session.connections import in_background
from app.session.jobs import Jobs
from reduction.archive.store import Archive
from reduction.basics.exceptions import InputError
from reduction.basics.progress import Progress
from reduction.jobs.checking import Survey, Surveyed, surveyed
from reduction.plates.assessment import MEASURING, Assessment, Summary

Summaries = dict[int, Summary]


def _bearing(summary: Summary | None) -> object:
    """What the other plates' findings may rest on."""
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

    def follow(self, archive: Archive | None) -> None:
        """Begin again with another archive, or none."""
        self.alone: Summaries = {}
        self.checked: Summaries = {}
        self.survey: Survey | None = None
        self._archive, self._stale = archive, False
        self.renew()

    def note(self, assessment: Assessment) -> Summary:
        """List a plate that has just been reduced. Returns its summary with the archive's findings."""
        own, known = assessment.summary, self.alone.get(assessment.plate.id)
        if known and (known.revision, known.thresholds) == (own.revision, own.thresholds):
            return self.checked[own.id]
        self._stale = self._stale or _bearing(known) != _bearing(own)
        self.alone[own.id] = self.checked[own.id] = own
        if self.survey and own.state != MEASURING:  # it may reduce the plate again, which no key press should wait for
            self.checked[own.id] = self.survey.applied(own, lambda _: assessment.plate)
        if known is None:
            self.checked = dict(sorted(self.checked.items()))
        return self.checked[own.id]

    def drop(self, plate_id: int) -> None:
        """Take a plate off the list."""
        self.alone.pop(plate_id, None)
        self.checked.pop(plate_id, None)
        self._stale = True

    def distrust(self) -> None:
        """Reduce every plate again, as new thresholds need."""
        self.alone = {i: replace(summary, revision=-1) for i, summary in self.alone.items()}
        self.renew()

    def catch_up(self) -> None:
        """Survey the archive again if a plate has changed since."""
        if self._stale and self.survey and "list" not in self._jobs.running:
            self.renew()

    def require_survey(self) -> None:
        """Refuse a step that must not be taken before the archive's findings are known."""
        if self.survey is None:
            if "list" not in self._jobs.running:
                self.renew()
            raise InputError("The plates are still being checked against each other. Try again when that is done.")

    def follow_writes(self) -> None:
        """Take in what was written through other connections. A running job looks again as it ends."""
        if self._archive is None or "list" in self._jobs.running:
            return
        if self._archive.revisions() != {i: summary.revision for i, summary in self.alone.items()}:
            self.renew()

    def renew(self) -> None:
        """Bring everything up to date in the background."""
        if (archive := self._archive) is None:
            return
        known = dict(self.alone)

        def work(progress: Progress) -> Surveyed:
            with in_background(archive.path) as own:
                return surveyed(own, progress, known)

        def done(found: Surveyed) -> None:
            alone, checked, self.survey = found
            self._stale = False
            for i, summary in self.alone.items():
                if i not in alone or summary.revision > alone[i].revision:  # changed while the job ran
                    self._stale = self._stale or _bearing(summary) != _bearing(alone.get(i))
                    alone[i], checked[i] = summary, self.checked[i]
            listed = [i for i in archive.revisions() if i in alone]
            self._stale = self._stale or len(listed) < len(alone)
            self.alone, self.checked = {i: alone[i] for i in listed}, {i: checked[i] for i in listed}
            self.renewed.emit()
            self.follow_writes()

        self._jobs.start("list", "Checking the plates", work, done)
