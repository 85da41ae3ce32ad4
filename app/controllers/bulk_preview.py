"""A change of many plates: worked out in the background, shown, and stored as one step if the user agrees."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from PySide6.QtWidgets import QWidget

from app.session.connections import in_background
from app.session.document import Document
from app.session.jobs import Jobs
from reduction.archive.result_cache import summaries
from reduction.archive.store import Archive
from reduction.basics.notation import counted
from reduction.basics.progress import Progress, part_of
from reduction.jobs.bulk_edit import Edit, PreviewedEdit, preview
from reduction.jobs.checking import ArchiveSurvey
from reduction.plates.assessment import Summary
from widgets.dialogs.preview import PreviewForm

Item = TypeVar("Item")


class Proposal(NamedTuple):
    """`edit` is given the job's connection, and the chosen plates' summaries with the archive's findings."""

    verb: str
    plate_ids: Sequence[int]
    edit: Callable[[Archive, dict[int, Summary]], Edit]


def _worked_out(
    archive: Archive, proposal: Proposal, known: dict[int, Summary], progress: Progress
) -> list[PreviewedEdit]:
    """Summarise each chosen plate before and after the edit, with the findings of the whole archive as it then is."""
    alone = {summary.id: summary for summary in summaries(archive, part_of(progress, 0, 0.1), known)}
    ids = [plate_id for plate_id in proposal.plate_ids if plate_id in alone]

    survey_before = ArchiveSurvey(alone.values())
    before = {}
    for plate_id in _reporting(ids, len(ids), part_of(progress, 0.1, 0.2)):
        before[plate_id] = survey_before.applied(alone[plate_id], archive.plate)

    previews = preview(archive, ids, proposal.edit(archive, before), alone)
    edits = list(_reporting(previews, len(ids), part_of(progress, 0.2, 0.9)))

    alone_after = alone | {edit.old.id: edit.after for edit in edits}
    plates_after = {edit.old.id: edit.new for edit in edits}
    survey_after = ArchiveSurvey(alone_after.values())
    return [
        replace(edit, before=before[edit.old.id], after=survey_after.applied(edit.after, plates_after.__getitem__))
        for edit in _reporting(edits, len(ids), part_of(progress, 0.9, 1))
    ]


def _reporting(items: Iterable[Item], count: int, progress: Progress) -> Iterator[Item]:
    """Yield `count` items, and report the progress after each."""
    for done, item in enumerate(items, 1):
        yield item
        progress(done / count)


def propose(document: Document, jobs: Jobs, parent: QWidget, proposal: Proposal) -> None:
    """Show what would come of an edit, and ask."""
    document.require_stored()
    path = document.archive.path
    known = dict(document.listing.alone)

    def work(progress: Progress) -> list[PreviewedEdit]:
        with in_background(path) as archive:
            return _worked_out(archive, proposal, known, progress)

    def ask(edits: list[PreviewedEdit]) -> None:
        pairs = [(edit.old, edit.new) for edit in edits if edit.new != edit.old]
        what = f"{proposal.verb} ({counted(len(pairs), 'plate')})"
        PreviewForm(parent, proposal.verb, edits).ask(lambda _: document.edit_many(pairs, what))

    jobs.start(
        "preview",
        f"Trying it on {counted(len(proposal.plate_ids), 'plate')}",
        work,
        jobs.attention.guard("The preview is ready.", ask),
        disposable=True,
    )
