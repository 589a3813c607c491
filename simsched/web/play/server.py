"""The page and its few requests, for this machine's own browser only."""

import re
import socket
import tempfile
import threading
from pathlib import Path
from typing import Any, Literal

import msgspec
from flask import Flask, Response, render_template, request
from werkzeug.exceptions import Forbidden, HTTPException, NotFound, UnsupportedMediaType
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from simsched.core.answers import describe_failure
from simsched.core.errors import SimschedError
from simsched.web.timeline import COLOURS

from .session import Session

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8750
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Click(msgspec.Struct, forbid_unknown_fields=True):
    turn: str
    verb: Literal["answer", "accept", "undo", "next_game", "train"]
    candidate: int | None = None


def create_app(session: Session) -> Flask:
    app = Flask("simsched.web")
    app.config["MAX_CONTENT_LENGTH"] = 4096
    app.before_request(_refuse_strangers)
    app.after_request(_with_headers)
    app.register_error_handler(Exception, _failure)
    lock = threading.Lock()

    def idle() -> None:
        with lock:
            session.idle()

    def state(status: int = 200) -> Response:
        response = _json(session.view(), status)
        response.call_on_close(idle)
        return response

    @app.get("/")
    def page() -> str:
        return render_template("play.html", colours=COLOURS)

    @app.get("/state")
    def current() -> Response:
        with lock:
            return state()

    @app.post("/click")
    def click() -> Response:
        if not request.is_json:  # which a form on another site cannot send
            raise UnsupportedMediaType("send the click as JSON.")
        asked = msgspec.json.decode(request.get_data(), type=Click)
        with lock:
            if asked.turn != session.turn:
                return state(409)
            if asked.verb == "answer":
                session.answer(asked.candidate)
            else:
                getattr(session, asked.verb)()
            return state()

    @app.get("/scores")
    def scores() -> Response:
        with lock:
            return _json(session.scores())

    @app.get("/apprentice/<int:step>")
    def frame(step: int) -> Response:
        with lock:
            return _json(_apprentice(session).frame(step))

    @app.get("/apprentice.json")
    def model() -> Response:
        with lock, tempfile.TemporaryDirectory() as folder:
            _apprentice(session).model.save(path := Path(folder, "apprentice.json"))
            return Response(path.read_bytes(), mimetype="application/json")

    return app


def _apprentice(session: Session) -> Any:
    if session.apprentice is None:
        raise NotFound("there is no apprentice. Finish the game and train one.")
    return session.apprentice


def _refuse_strangers() -> None:
    host = request.headers.get("Host", "")
    if not _OWN_HOST.fullmatch(host) or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        raise Forbidden("this game answers only its own page. Open the address that `simsched play` printed.")
    if request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and request.path != "/":
        raise Forbidden("this game answers no other site.")


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response


def _json(document: object, status: int = 200) -> Response:
    return Response(
        msgspec.json.encode(document, enc_hook=lambda value: value.item()), status, None, "application/json"
    )


def _failure(error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _json({"error": error.description}, error.code or 400)
    if isinstance(error, SimschedError | msgspec.DecodeError):
        return _json({"error": str(error)}, 400)
    return _json({"error": f"the simulation failed with {describe_failure(error)}. Earlier decisions are saved."}, 500)


class _Quiet(WSGIRequestHandler):
    disable_nagle_algorithm = True

    def log(self, type: str, message: str, *args: Any) -> None:
        pass


def listen(port: int | None) -> socket.socket:
    """By default the usual port, so that an open tab finds a restarted server; if that is taken, any."""
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None:
            return listen(0)
        cause = str(getattr(error, "strerror", "ports go from 0 to 65535")).partition(" (")[0]
        raise SimschedError(f"port {port} cannot be used: {cause}. Give another, or --port 0 for any.") from None


def server_for(session: Session, listener: socket.socket) -> BaseWSGIServer:
    port = listener.getsockname()[1]
    return make_server(LOOPBACK, port, create_app(session), threaded=True, request_handler=_Quiet, fd=listener.fileno())
