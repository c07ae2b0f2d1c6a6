"""Users' CSV and spreadsheet files, as they really save them, to clean columns with meanings."""

from optbio.tables.choice import Choice, Columns, Where
from optbio.tables.finding import Form, read_table
from optbio.tables.reading import Reading
from optbio.tables.table import MISSING, Table

__all__ = ["MISSING", "Choice", "Columns", "Form", "Reading", "Table", "Where", "read_table"]
