"""The command line: one module for each family of commands. Only the window loads Qt."""

import atexit
import gc
import sys
from collections.abc import Sequence

__all__ = ["main"]

# New objects between two runs of the garbage collector, in place of Python's 700. Chosen by judgement: the imports
# make many objects and no garbage, and searching them took about a tenth of the time of `measure`.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code. Without `arguments`, this is the program, and takes the process's."""
    if arguments is None:
        arguments = sys.argv[1:]
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # spares the last search of all objects, as the process ends
    from app.cli.run import run_command

    return run_command(arguments)
