"""Users' CSV and spreadsheet files, as they really save them, to clean columns."""

from optbio.tables.table import Table, read_table

__all__ = ["Table", "read_table"]
