"""How long work reports."""

from collections.abc import Callable

Progress = Callable[[float], None]  # called with the share that is done; it may raise to cancel


def part_of(progress: Progress | None, start: float, end: float) -> Progress:
    """Make the progress of one step, which fills the whole from `start` to `end`. Without a whole, it does nothing."""

    def report(done: float) -> None:
        if progress is not None:
            progress(start + (end - start) * done)

    return report
