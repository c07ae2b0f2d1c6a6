"""What the insects do. A new built-in model is one module here and one entry in MODELS."""

from optbio.models import coconut, mealybug
from optbio.models.model import Model

MODELS: dict[str, Model] = {model.name: model for model in (coconut.MODEL, mealybug.MODEL)}

__all__ = ["MODELS", "Model"]
