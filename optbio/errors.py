"""The errors that optbio raises on purpose."""


class InputError(ValueError):
    """Something the user gave is wrong. The message names the cause and the fix."""


class SimulationError(RuntimeError):
    """The model could not be simulated to the horizon, so there is no verdict."""
