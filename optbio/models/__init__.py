"""What the insects do. A new built-in model is one module here and one entry in MODELS."""

from optbio.models import coconut, mealybug, oleander
from optbio.models.model import Model

MODELS: dict[str, Model] = {each.MODEL.name: each.MODEL for each in (coconut, mealybug, oleander)}

__all__ = ["MODELS", "Model"]
