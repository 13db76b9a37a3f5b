"""Sizes past which an input is refused. Each lies well above real use."""

MAX_ROWS = 25_000_000
MAX_COLUMNS = 2_000
MAX_FILE_BYTES = 4_000_000_000  # of a table, after a gzip is unpacked
MAX_WORKBOOK_BYTES = 500_000_000  # unpacked
MAX_TEXT_BYTES = 5_000_000  # of a spec, or a file in another tool's own format
MAX_TITLE_ROWS = 200
MAX_SHEET_CELLS = 50_000_000  # in the rectangle from A1 to a sheet's last cell
MOST_LISTED = 100  # rows named in the account of a table; the rest are counted
MOST_APART = 3  # rows with the same fault that get a message each; more share one
MOST_STUDIED = 20_000  # rows in which to look for totals, and for columns that should have been read

# Years may be counted from the start of a study, so small ones are valid.
MIN_YEAR = 0
MAX_YEAR = 2_999

# Models keep a state for every step from the first row to the last, so a mistyped time could fill the memory.
# Timestamps have no such limit: they are shifted by centuries on purpose, and no model steps through them.
MAX_YEAR_SPAN = 500
MAX_DATE_SPAN_YEARS = 150
MAX_STEP_SPAN = 10_000
