"""The reading plans that a person has made, kept for the next file with the same headings."""

import hashlib
from contextlib import suppress
from pathlib import Path

from reduction.basics.exceptions import InputError
from reduction.tables.output import write_text
from reduction.tables.plan import ReadingPlan, plan_text, read_plan


class RememberedPlans:
    """One TOML file for each kind of table and set of headings. They only save work, so a failure is no error."""

    def __init__(self) -> None:
        self.folder: Path | None = None

    def _path(self, kind: str, headings: str) -> Path | None:
        digest = hashlib.sha256(f"{kind}\n{headings}".encode(errors="replace")).hexdigest()
        return self.folder / f"{digest[:16]}.toml" if self.folder else None

    def recall(self, kind: str, headings: str) -> ReadingPlan | None:
        """Give the plan for such a table, if there is one."""
        with suppress(InputError):
            if (path := self._path(kind, headings)) and path.is_file():
                return read_plan(path)
        return None

    def keep(self, kind: str, headings: str, plan: ReadingPlan | None) -> None:
        """Remember a plan, or forget the one there is."""
        if (path := self._path(kind, headings)) is None:
            return
        with suppress(OSError, InputError):
            if plan is None:
                path.unlink(missing_ok=True)
            else:
                path.parent.mkdir(parents=True, exist_ok=True)
                write_text(path, plan_text(plan))


PLANS = RememberedPlans()  # shared by every dialog that takes a table; the window names its folder
