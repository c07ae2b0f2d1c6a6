"""Station files and built-in climates, to one clean daily table."""

from optbio.weather.reading import read_weather
from optbio.weather.record import Weather

__all__ = ["Weather", "read_weather"]
