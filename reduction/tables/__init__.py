"""Reading the tables that people type or export, and writing results.

Every table takes one path, which `table.py` holds together. Read its steps in this order: `grid.py` (with
`splitting.py`), `header.py` (with `layout.py` and `plan.py`), `sorting.py`, `rows.py` and `account.py`. Then
`readings.py`, `ledger.py`, `log.py`, `groups.py` and `star_list.py` make records, and `preview.py` tries them.
"""
