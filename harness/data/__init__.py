"""Weather, price and signal files to one table on a UTC grid.

A file goes through `grids` (cells), `sheet` (the table among them), `time_columns`, `times` (zone and interval ends),
`timeline` (each row in UTC) and `columns` (quantities and units), guided by `publishers` and `titles`, to become
`tracks`. `sources` joins the files, and `loading` cuts the period.
"""

from harness.data.loading import load, preview
from harness.data.numeric_table import read_plain
from harness.data.table import DataTable

__all__ = ["DataTable", "load", "preview", "read_plain"]
