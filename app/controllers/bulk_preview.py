"""A change of many plates: worked out in the background, shown, and stored as one step if the user agrees."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from PySide6.QtWidgets import QWidget

from app.session.connections import in_background
from app.session.document import Document
from app.session.jobs import Jobs
from reduction.archive.result_cache import summaries
from reduction.archive.store import Archive
from reduction.basics.notation import counted
from reduction.basics.progress import Progress
from reduction.jobs.bulk_edit import Edit, PreviewedEdit, preview
from reduction.jobs.checking import ArchiveSurvey
from reduction.plates.assessment import Summary
from widgets.dialogs.preview import PreviewForm


class Proposal(NamedTuple):
    """`edit` is given the job's connection, and the chosen plates' summaries with the archive's findings."""

    verb: str
    plate_ids: Sequence[int]
    edit: Callable[[Archive, dict[int, Summary]], Edit]


def _worked_out(
    archive: Archive, proposal: Proposal, known: dict[int, Summary], report: Progress
) -> list[PreviewedEdit]:
    """Before and after, each with the findings of the whole archive as it then is."""
    alone = {s.id: s for s in summaries(archive, lambda done: report(0.1 * done), known)}
    ids, survey = [i for i in proposal.plate_ids if i in alone], ArchiveSurvey(alone.values())
    before, found = dict[int, Summary](), list[PreviewedEdit]()
    for i in ids:
        before[i] = survey.applied(alone[i], archive.plate)
        report(0.1 + 0.1 * len(before) / len(ids))
    for correction in preview(archive, ids, proposal.edit(archive, before), alone):
        found.append(correction)
        report(0.2 + 0.7 * len(found) / len(ids))
    survey, new = ArchiveSurvey((alone | {c.old.id: c.after for c in found}).values()), {c.old.id: c.new for c in found}
    for done, c in enumerate(found):
        found[done] = replace(c, before=before[c.old.id], after=survey.applied(c.after, new.__getitem__))
        report(0.9 + 0.1 * done / len(ids))
    return found


def propose(document: Document, jobs: Jobs, parent: QWidget, proposal: Proposal) -> None:
    """Show what would come of an edit, and ask."""
    document.require_stored()
    path, known = document.archive.path, dict(document.listing.alone)

    def work(progress: Progress) -> list[PreviewedEdit]:
        with in_background(path) as archive:
            return _worked_out(archive, proposal, known, progress)

    def ask(found: list[PreviewedEdit]) -> None:
        pairs = [(c.old, c.new) for c in found if c.new != c.old]
        what = f"{proposal.verb} ({counted(len(pairs), 'plate')})"
        PreviewForm(parent, proposal.verb, found).ask(lambda _: document.edit_many(pairs, what))

    jobs.start(
        "preview",
        f"Trying it on {counted(len(proposal.plate_ids), 'plate')}",
        work,
        jobs.attention.guard("The preview is ready.", ask),
        disposable=True,
    )
