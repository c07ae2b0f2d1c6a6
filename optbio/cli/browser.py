"""The `app` command."""

import signal
import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from optbio.errors import InputError


def app(
    problem: Annotated[
        str | None, typer.Argument(metavar="[PROBLEM]", help="A problem file or example to open.")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="By default 8750, or any that is free."),
    ] = None,
    folder: Annotated[Path, typer.Option(metavar="DIR", help="Where your sites are kept.")] = Path(
        "~/optbio-sites"
    ),
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Plan and follow your sites in your browser, on this machine."""
    if not (find_spec("flask") and find_spec("waitress")):
        raise InputError("The app is not installed.", 'In the checkout, run: pip install ".[app]"')
    from optbio.app.server import serve

    def on_start(form: str, sites: str) -> None:
        print(f"optbio's form for a single plan is at {form}")
        print(f"Your sites, which are kept in {folder.expanduser()}, are at {sites}")
        print("Leave this window open. Ctrl-C ends it.", flush=True)
        if not no_browser:
            address = form + sites[sites.index("#") :] if problem else sites
            # A browser in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    # However it is ended, the uploads are removed.
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    serve(problem, port, folder.expanduser(), on_start)
