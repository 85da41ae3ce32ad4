"""The commands that fill an archive, or save one."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from app.cli.command import Command
from app.cli.console import say
from app.cli.options import given_fields, observation_of, parsed, plan_of, plate_options, profile_of, scan_options
from app.session import user
from reduction.basics import notation
from reduction.basics.exceptions import InputError
from reduction.sky.options import OptionScope

if TYPE_CHECKING:
    from reduction.archive.store import Archive
    from reduction.jobs.outcomes import Outcome

_WAIT_S = 60  # a command can afford to wait for another
_MOST_REMARKS = 12  # on the plates of an import; `check` lists them all


def backup_offer(error: InputError) -> str:
    """Give what to add to an error's message: the newest backup, if an archive is damaged and has one."""
    from reduction.archive.backups import backups_of
    from reduction.archive.failures import DamagedError

    backups = backups_of(error.path, user.data_folder()) if isinstance(error, DamagedError) else []
    return f" (or go on with a copy of its backup of {backups[0]})" if backups else ""


def _back_up(archive: "Archive") -> bool:
    """Make the day's backup, unless it is made. Return False, and say why, if that cannot be done."""
    from reduction.archive.failures import DamagedError

    try:
        archive.back_up()
    except DamagedError:
        raise
    except InputError as error:
        say([f"No backup was made. {error}"])
        return False
    return True


@contextmanager
def _opened(path: str) -> Iterator["Archive"]:
    """Open an archive to write to. The day's backup is made first or, if there is nothing to keep yet, afterwards."""
    from reduction.archive.store import Archive

    with Archive(path, create=True, data_folder=user.data_folder(), wait_s=_WAIT_S) as archive:
        can_back_up = _back_up(archive)
        yield archive
        if backup := archive.before_upgrade:
            say([f"The archive now has format {archive.format}, which older programs refuse. Backup: {backup.path}"])
        if can_back_up:
            _back_up(archive)


def _told(outcomes: Iterable["Outcome"]) -> list["Outcome"]:
    """Say at once what is particular to a plate, and at the end what plates have in common."""
    finished = []
    for outcome in outcomes:
        finished.append(outcome)
        if outcome.explanation():
            say([outcome.line()])
    _say_remarks(finished)
    return finished


def _say_remarks(outcomes: Sequence["Outcome"]) -> None:
    from reduction.jobs.outcomes import gathered

    say(gathered((outcome.name, outcome.remarks) for outcome in outcomes))


def _concluded(outcomes: Sequence["Outcome"]) -> int:
    """Count the outcomes, and return the exit code: 1 if a plate failed or differs, though the others are stored."""
    from reduction.jobs.outcomes import tally

    say([tally(outcome.state for outcome in outcomes)])
    return 1 if any(outcome.is_undone for outcome in outcomes) else 0


def _target_options(parser: ArgumentParser) -> None:
    parser.add_argument("--archive", metavar="FILE", required=True, help="the archive; it is made if there is none")
    parser.add_argument("--update", action="store_true", help="where the log differs from the archive, apply the log")
    plate_options(parser, OptionScope.STATION, OptionScope.METHOD)


def _batch_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG")
    parser.add_argument("--jobs", metavar="N", type=int, help="plates at a time (default: one for each core)")
    _target_options(parser)
    scan_options(parser)


def batch(arguments: Namespace) -> int:
    """Measure the scans of a log into an archive."""
    from reduction.jobs.batch import run_batch
    from reduction.tables.log import read_log

    observation = observation_of(arguments)
    lon_s = observation.instrument.lon_s
    entries = read_log(arguments.log, arguments.encoding, plan=plan_of(arguments, "log"), tell=say, lon_s=lon_s)
    profile = profile_of(arguments)
    dpi = parsed(arguments, "dpi", notation.parse_number)
    finished = []
    with _opened(arguments.archive) as archive:
        outcomes = run_batch(
            entries,
            archive,
            observation,
            given=given_fields(arguments),
            who=user.login_name(),
            dpi=dpi,
            profile=profile,
            workers=arguments.jobs,
            update=arguments.update,
        )
        for outcome in outcomes:
            finished.append(outcome)
            _say_with_count(outcome, f"[{len(finished)}/{len(entries)}]")
    _say_remarks(finished)
    return _concluded(finished)


def _say_with_count(outcome: "Outcome", count: str) -> None:
    """Put the count first, unless the line is a warning, which scripts know by its first word."""
    line = outcome.line()
    say([replace(line, text=f"{line.text} {count}") if line.is_warning else f"{count} {line}"])


def _import_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("readings", metavar="READINGS")
    parser.add_argument("--log", metavar="LOG", help="name, night, group and clock, unless the readings have them")
    _target_options(parser)


def import_(arguments: Namespace) -> int:
    """Store the typed readings of many plates."""
    from reduction.jobs.importing import import_ledger
    from reduction.jobs.outcomes import ADDED, UPDATED
    from reduction.tables.ledger import Ledger

    observation = observation_of(arguments)
    given = given_fields(arguments)
    plan = plan_of(arguments, "readings")
    log_plan = plan_of(arguments, "log")
    ledger = Ledger(arguments.readings, arguments.log, arguments.encoding, plan=plan, log_plan=log_plan)
    with ledger, _opened(arguments.archive) as archive:
        outcomes = _told(
            import_ledger(ledger, archive, observation, given=given, who=user.login_name(), update=arguments.update)
        )
        if changed := {outcome.plate_id for outcome in outcomes if outcome.state in (ADDED, UPDATED)}:
            _say_findings(archive, changed)
            say([f'To see all that needs a person, run: pztplate check "{arguments.archive}"'])
    say(ledger.account)
    return _concluded(outcomes)


def _say_findings(archive: "Archive", plate_ids: set[int]) -> None:
    """Reduce some plates, and say the first of their warnings and notes."""
    from reduction.archive.result_cache import summaries
    from reduction.jobs.outcomes import gathered

    remarks = gathered((plate.name, plate.messages()) for plate in summaries(archive) if plate.id in plate_ids)
    say(remarks[:_MOST_REMARKS])
    if len(remarks) > _MOST_REMARKS:
        say([f"There are {len(remarks) - _MOST_REMARKS} more remarks."])


def _merge_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("other", metavar="OTHER", help="the archive whose plates are added; it is only read")
    parser.add_argument("--archive", metavar="FILE", required=True, help="the archive; it is made if there is none")


def merge(arguments: Namespace) -> None:
    """Add another archive's plates."""
    from reduction.archive.store import Archive
    from reduction.jobs import merging
    from reduction.jobs.outcomes import tally

    Archive(arguments.other).close()  # before an archive is made for nothing
    with _opened(arguments.archive) as archive:
        outcomes = _told(merging.merge(arguments.other, archive, who=user.login_name()))
    say([tally(outcome.state for outcome in outcomes)])


def _recover_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("damaged", metavar="DAMAGED", help="it is only read")
    parser.add_argument("-o", "--output", dest="new", metavar="NEW", required=True, help="the archive to make")


def recover(arguments: Namespace) -> None:
    """Save what can be read of an archive."""
    from reduction.jobs import recovering
    from reduction.jobs.outcomes import tally

    who = user.login_name()
    recovery = recovering.recover(arguments.damaged, arguments.new, who=who, data_folder=user.data_folder())
    _told(recovery.outcomes)
    say(recovery.remarks)
    say(f"There is a backup of {backup}" for backup in recovery.backups)
    say([f"{tally(outcome.state for outcome in recovery.outcomes)} The new archive is {arguments.new}"])


COMMANDS = (
    Command("batch", "measure every plate of a log into an archive; run it again to resume", _batch_arguments, batch),
    Command("import", "store the typed readings of many plates in an archive", _import_arguments, import_),
    Command("merge", "add another archive's plates, with their histories", _merge_arguments, merge),
    Command("recover", "copy what can be read of a damaged archive into a new one", _recover_arguments, recover),
)
