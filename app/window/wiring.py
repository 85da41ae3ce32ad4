"""The session and the controllers, each handed what it uses."""

from app.controllers.archives import Archives
from app.controllers.automatic import Automatic
from app.controllers.bulk_edit import BulkEdit
from app.controllers.cracks import Cracks
from app.controllers.exporting import Exporting
from app.controllers.machine_readings import MachineReadings
from app.controllers.many_plates import ManyPlates
from app.controllers.marking import Marking
from app.controllers.new_plates import NewPlates
from app.controllers.opening import Opening
from app.controllers.plate_list import PlateList
from app.controllers.plates import Plates
from app.controllers.recovering import Recovering
from app.controllers.review_desk import ReviewDesk
from app.controllers.reviewing import Reviewing
from app.controllers.scanner_profiles import ScannerProfiles
from app.controllers.series import Series
from app.controllers.sheets import Sheets
from app.controllers.stars import Stars
from app.controllers.unsaved_work import UnsavedWork
from app.controllers.viewing import Viewing
from app.session.document import Document
from app.session.jobs import Jobs
from app.session.measuring import Measuring
from app.session.preferences import Memory
from app.session.review import Review
from app.session.scan_loader import ScanLoader
from app.session.typist import Typist
from app.session.undoing import Undoing
from widgets.dialogs.messages import guarded
from widgets.pages.tabs import Pages


class Parts:
    """What the actions act on. No controller sees this, or another controller."""

    def __init__(self, pages: Pages, memory: Memory) -> None:
        self.pages, self.memory = pages, memory
        self.jobs = jobs = Jobs(pages)
        self.document = document = Document(pages, jobs, lambda: memory.preferences.who)
        self.scans = scans = ScanLoader(document, jobs)
        self.measuring = measuring = Measuring(document, scans, memory)
        self.typist = typist = Typist(document)
        self.undoing = undoing = Undoing(document)
        self.review = review = Review(document)
        measuring.frameEntered.connect(pages.reason_bar.cancel)
        undoing.plateRewound.connect(measuring.return_to)
        measuring.frameEntered.connect(jobs.attention.note_other_plate)

        self.archives = Archives(document, jobs, memory, pages)
        self.recovering = Recovering(document, jobs, pages)
        self.plate_list = PlateList(document, undoing, pages)
        self.bulk_edit = BulkEdit(document, jobs, pages)
        self.plates = Plates(document, jobs, scans, measuring, memory, pages)
        self.new_plates = NewPlates(document, jobs, scans, measuring, memory, pages)
        self.viewing = Viewing(document, scans, measuring, memory, pages)
        self.marking = Marking(document, jobs, scans, measuring, memory, pages)
        self.machine_readings = MachineReadings(document, typist, measuring, undoing, jobs.attention, pages)
        self.unsaved_work = UnsavedWork(document, jobs, typist, pages)
        self.stars = Stars(document, measuring, pages)
        self.automatic = Automatic(document, jobs, scans, measuring, pages)
        self.many_plates = ManyPlates(document, jobs, pages)
        self.scanner_profiles = ScannerProfiles(document, jobs, pages)
        self.cracks = Cracks(document, pages)
        self.review_desk = ReviewDesk(document, scans, review, pages)
        self.reviewing = Reviewing(document, jobs, review, measuring, typist, pages)
        self.exporting = Exporting(document, jobs, memory, pages)
        self.sheets = Sheets(document, pages)
        self.series = Series(document, jobs, self.plate_list, pages)

        self.many_plates.stored.connect(self.recovering.back_up)
        self.new_plates.severalFound.connect(guarded(pages, self.many_plates.measure_plates_on))
        self.opening = opening = Opening(document, pages)
        opening.scanGiven.connect(guarded(pages, self.new_plates.begin))
        opening.readingsGiven.connect(guarded(pages, self.new_plates.begin_typed))
        opening.scansGiven.connect(guarded(pages, self.many_plates.measure_scans))
        opening.logGiven.connect(guarded(pages, self.many_plates.measure_log))
        opening.ledgerGiven.connect(guarded(pages, self.many_plates.import_ledger))
