"""The series and programme pages. They are built when first shown, so the window starts without them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from app.controllers.bulk_preview import Proposal, propose
from app.controllers.plate_list import PlateList
from app.session import defaults
from app.session.document import Document
from app.session.jobs import Jobs
from reduction.basics.exceptions import InputError
from reduction.plates.plate import Plate
from reduction.sky.programme import bundled_stars, programme_groups
from reduction.sky.stars import StarList
from reduction.tables.preview import GROUPS
from reduction.tube.instrument import Instrument
from widgets.dialogs.form import TABLES, choose_file
from widgets.dialogs.messages import guarded, tell
from widgets.dialogs.table_preview import PlannedTable, preview_then
from widgets.pages.tabs import PROGRAMME, SERIES, Pages

if TYPE_CHECKING:
    from reduction.series.source import Source
    from widgets.series import ProgrammeView, SeriesView
    from widgets.series.programme_form import ProgrammeRequest


@dataclass(eq=False)
class Series:
    """The series follows the open archive until another source is chosen."""

    document: Document
    jobs: Jobs
    plate_list: PlateList
    pages: Pages

    def __post_init__(self) -> None:
        self._follows_archive = True
        self._sources: Sequence[Source] = ()  # of the series on show
        # What each page was last made from, so that it is not made again from the same.
        self._shown_plates: object = None
        self._shown_programme: tuple[StarList, Instrument] | None = None
        self.pages.keep_fresh(SERIES, self.refresh)
        self.pages.keep_fresh(PROGRAMME, self.show_programme)

    @cached_property
    def view(self) -> "SeriesView":
        """The series page."""
        from widgets.series import SeriesView

        view = SeriesView()
        view.archiveWanted.connect(guarded(self.pages, self.of_archive))
        view.tableWanted.connect(guarded(self.pages, self.of_table))
        view.potsdamWanted.connect(guarded(self.pages, self.of_potsdam))
        view.plateChosen.connect(guarded(self.pages, self.plate_list.open_plate))
        view.tideToggled.connect(lambda: self.show(self._sources))
        view.reduceAgain.connect(guarded(self.pages, self._reduce_again))
        view.failed.connect(lambda message: tell(self.pages, "pztplate", message))
        self.pages.fill(SERIES, view)
        return view

    @cached_property
    def programme(self) -> "ProgrammeView":
        """The programme page."""
        from widgets.series import ProgrammeView

        view = ProgrammeView()
        view.buildWanted.connect(self._build)
        view.failed.connect(lambda message: tell(self.pages, "pztplate", message))
        self.pages.fill(PROGRAMME, view)
        return view

    def show_programme(self) -> None:
        """Show the programme of the plate in hand, unless it is the one that was shown last."""
        observation = defaults.usual(self.document)
        stars, instrument = observation.stars, observation.instrument
        if (stars, instrument) == self._shown_programme:
            return
        self._shown_programme = (stars, instrument)
        is_programme = len(programme_groups(stars)) > 1
        self.programme.set_programme(stars if is_programme else bundled_stars(instrument), instrument)
        if self.document.assessment and (night := self.document.plate.observation.night):
            self.programme.set_night(night)

    def _build(self, request: "ProgrammeRequest") -> None:
        from reduction.sky.selection import build_programme

        self.jobs.start(
            "programme",
            "Building the programme",
            lambda progress: build_programme(**request._asdict(), progress=progress),
            lambda stars: self.programme.show_built(stars, request),
        )

    def refresh(self) -> None:
        """Show the archive's series anew, if the page follows the archive and a plate has changed."""
        from reduction.series.source import archive_sources

        _ = self.view  # builds the page, even if there is nothing to show on it
        document = self.document
        document.listing.catch_up()
        if not self._follows_archive or not document.is_open or "list" in self.jobs.running:
            return
        archive = document.archive
        summaries = document.summaries.values()
        plates = (archive.path, [(summary.revision, summary.open_flags) for summary in summaries])
        if plates != self._shown_plates:
            self._shown_plates = plates
            self.show(archive_sources(archive.path.name, summaries, archive.star_lists()))

    def show(self, sources: Sequence["Source"]) -> None:
        """Work through each instrument's groups in the background, then show them. A later call supersedes this one."""
        from reduction.series.analysis import analyse, with_chain

        view = self.view
        self._sources = sources
        remove_tide = view.tide_box.isChecked()

        def failed(error: InputError) -> None:
            view.show_series([])
            view.failed.emit(str(error))

        view.await_series(sum(len(source.groups) for source in sources))
        self.jobs.start(
            "series",
            "Working through the series",
            lambda _: [with_chain(analyse(source, remove_tide=remove_tide)) for source in sources],
            view.show_series,
            failed,
        )

    def of_archive(self) -> None:
        """Show the open archive's series."""
        self._follows_archive = bool(self.document.archive)  # an InputError if none is open
        self._shown_plates = None
        self.pages.bring(SERIES)

    def of_table(self, instrument: Instrument | None = None) -> None:
        """Show the series of a groups table. Rows that name no instrument are this one's, or the open plate's."""
        from reduction.series.source import table_sources

        station = instrument or defaults.usual(self.document).instrument

        def take(table: PlannedTable) -> None:
            self._show_other(table_sources(table.path, station, table.encoding, table.plan))

        if path := choose_file(self.pages, "Open a groups table", TABLES, self.document.folder):
            preview_then(self.pages, path, [GROUPS], take)

    def of_station(self) -> None:
        """Ask for an instrument file, and then for a groups table of that station."""
        from widgets.series.instrument_file import ask_instrument

        if instrument := ask_instrument(self.pages):
            self.of_table(instrument)

    def of_potsdam(self) -> None:
        """Show the paper's own results."""
        from reduction.series.potsdam import potsdam_source

        self._show_other([potsdam_source()])

    def _show_other(self, sources: Sequence["Source"]) -> None:
        self.show(sources)
        self._follows_archive = False
        self.pages.bring(SERIES)

    def _reduce_again(self, corrected: StarList, plate_ids: set[int]) -> None:
        from reduction.series.corrected_list import with_corrected_stars

        corrected_by_id: dict[int, StarList] = {}  # many plates share one list, so it is corrected only once

        def edit(plate: Plate) -> Plate:
            stars = plate.observation.stars
            if id(stars) not in corrected_by_id:
                corrected_by_id[id(stars)] = with_corrected_stars(stars, corrected)
            return replace(plate, observation=replace(plate.observation, stars=corrected_by_id[id(stars)]))

        ids = [plate_id for plate_id in self.document.summaries if plate_id in plate_ids]
        propose(self.document, self.jobs, self.pages, Proposal("Reduce again", ids, lambda *_: edit))
