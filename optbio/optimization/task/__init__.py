"""A problem in the optimiser's terms: what may be ordered, what must hold, and what is best."""

from optbio.optimization.task.task import Surcharge, Task, task_of

__all__ = ["Surcharge", "Task", "task_of"]
