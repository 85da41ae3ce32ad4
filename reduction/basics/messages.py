"""What the program tells a person, with its severity as a field. Nothing is ever read out of the words."""

from dataclasses import dataclass
from enum import Enum

WHOLE_PLATE = "Plate"  # the subject of a message on a plate that concerns none of its stars in particular


class Severity(Enum):
    """A warning means that a person must look before the result is trusted. All else is a note."""

    WARNING = "warning"
    NOTE = "note"


@dataclass(frozen=True)
class Message:
    """One line for a person. `subject` names what it is about, such as a star or some plates, and may be empty."""

    text: str
    severity: Severity = Severity.NOTE
    subject: str = ""

    @property
    def is_warning(self) -> bool:
        """Whether a person must look."""
        return self.severity is Severity.WARNING

    @property
    def body(self) -> str:
        """The subject and the text, without the severity."""
        return f"{self.subject}: {self.text}" if self.subject else self.text

    def __str__(self) -> str:
        """The line as the commands print it. Scripts rely on a warning's first word."""
        return f"Warning: {self.body}" if self.is_warning else self.body


def warning(text: str, subject: str = "") -> Message:
    """Make a message at which a person must look."""
    return Message(text, Severity.WARNING, subject)


def note(text: str, subject: str = "") -> Message:
    """Make a message that needs no answer."""
    return Message(text, Severity.NOTE, subject)
