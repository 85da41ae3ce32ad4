"""The document guards a signed plate itself, and does not count on the menus being disabled."""

from dataclasses import replace

import pytest

from reduction.basics.exceptions import InputError
from reduction.plates import verdicts


def test_a_signed_plate_is_not_removed(operator):
    document = operator(1).document
    document.edit(verdicts.signed_off(document.plate, [], "Ada"), "Sign off")
    with pytest.raises(InputError, match="locked"):
        document.edit(replace(document.plate, removed=True), "Remove")
    assert not document.archive.plate(1).removed
