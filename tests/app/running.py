"""The app as a user starts it."""

import subprocess
import tempfile
from contextlib import contextmanager


@contextmanager
def started(command, *arguments, **options):
    """Its process, the address of the form, and that of the kept sites."""
    words = [*command, "app", "--no-browser", "--port", "0", *map(str, arguments)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, **options) as server:
        try:
            yield server, *(server.stdout.readline().split()[-1] for _ in range(2))
        finally:
            server.terminate()


@contextmanager
def running(command, *arguments, **options):
    """The address of the form. The user's own sites are left alone."""
    with (
        tempfile.TemporaryDirectory() as folder,
        started(command, "--folder", folder, *arguments, **options) as (_, address, _),
    ):
        yield address
