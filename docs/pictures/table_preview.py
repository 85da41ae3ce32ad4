"""Photographs the preview of a workbook of simulated readings, once its columns have their meanings."""

from docs.pictures._saving import save
from docs.pictures._window import opened
from tests.czech_workbook import choose_meanings, write_workbook


def main() -> None:
    """Write the picture."""
    with opened(1180, 600) as (desk, folder):
        desk.drop(write_workbook(folder / "desky.xlsx"))
        desk.dialog.resize(1120, 500)
        desk.settle()
        choose_meanings(desk)
        desk.pick(desk.dialog.fields.century, "73 is 1973")
        desk.settle()
        save(desk.dialog.grab(), "table-preview")
        desk.press("Esc")


if __name__ == "__main__":
    main()
