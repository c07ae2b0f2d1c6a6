"""Keeps other sites in the user's browser away from the app, and the page away from them."""

import secrets

import flask
from pydantic import ValidationError

from optbio.app.draft import Draft
from optbio.files import MEGABYTE

LOOPBACK = "127.0.0.1"
KEY_HEADER = "X-Optbio-Key"
_MOST_DRAFT_BYTES = 8 * MEGABYTE
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def guard(app: flask.Flask) -> None:
    @app.before_request
    def refuse_strangers() -> None:
        headers = flask.request.headers
        host = headers.get("Host", "").lower()
        name, _, port = host.partition(":")
        # Another name that leads here is a site's own, pointed at this machine.
        if name not in (LOOPBACK, "localhost") or not (port.isdecimal() or not port):
            flask.abort(403, f"Open the app at {LOOPBACK} or localhost.")
        is_asked_for = flask.request.method in ("GET", "HEAD") and "Origin" not in headers
        if not is_asked_for and headers.get("Origin") != f"http://{host}":
            flask.abort(403, "The app answers only its own page.")

    @app.after_request
    def confine(response: flask.Response) -> flask.Response:
        response.headers.update(
            {
                "Content-Security-Policy": _POLICY,
                "Cross-Origin-Resource-Policy": "same-origin",
                "X-Content-Type-Options": "nosniff",
                "Cache-Control": "no-store",
            }
        )
        return response


def require_the_key() -> None:
    """Other accounts on this machine can reach the port too, but have not seen the address."""
    given = flask.request.headers.get(KEY_HEADER, "").encode(errors="replace")
    if not secrets.compare_digest(given, flask.current_app.config["KEY"].encode()):
        flask.abort(403, "Open the address that `optbio app` printed for your sites.")


def sent_draft() -> Draft:
    flask.request.max_content_length = _MOST_DRAFT_BYTES
    try:
        return Draft.model_validate_json(flask.request.get_data())
    except ValidationError:
        flask.abort(400)
