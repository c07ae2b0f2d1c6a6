"""Sites that are kept from week to week, and the farm that they make. Begin at `routes.py`."""
