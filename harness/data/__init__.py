"""Reads weather, price and carbon files into one table on a regular grid in UTC.

A file passes through these modules in order:

- `cell_grids` unpacks it into rows of text cells. `frames` does that for a DataFrame.
- `formats` recognises its format.
- `sheet` finds the table among the cells, and `preamble` interprets the lines above it.
- `time_columns`, `times` and `timeline` give each row its interval in UTC.
- `columns` and `headings` choose a column and a unit for each quantity.
- `quantity_series` converts those columns to series.
- `further_columns` finds the site's powers, and `powers` reads them, with `counters` for a counter's readings.

`sources` then joins the series of all files, and `loading` resamples them over the period of the run.
"""

from harness.data.loading import load, preview
from harness.data.numeric_table import read_plain
from harness.data.table import DataTable

__all__ = ["DataTable", "load", "preview", "read_plain"]
