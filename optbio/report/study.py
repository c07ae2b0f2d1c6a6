"""`study` as users call it: run the cases, write the table and the report."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from optbio.files import PathLike
from optbio.optimization.clock import Progress
from optbio.report.saving import save
from optbio.studies.definition import Source
from optbio.studies.scenarios import run_study
from optbio.workers import ClusterLost

if TYPE_CHECKING:
    import pandas


def study(
    source: Source,
    out: PathLike | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "pandas.DataFrame":
    """Solve every case of a study file, or of its keys, and give a row for each.

    With `out`, each case is saved there as it finishes, and is reused by the next call unless its
    inputs have changed. `changes` apply to the problem before anything is varied.
    """
    found = run_study(source, out, workers, scheduler, progress, changes)
    if out is not None:
        save(found, out)
    if found.lost:
        raise ClusterLost(found.lost)
    if any(row["status"] == "pending" for row in found.rows):
        raise KeyboardInterrupt
    return found.to_frame()
