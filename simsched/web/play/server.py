"""The page and its few requests, for this machine's own browser only."""

import re
import socket
import tempfile
import threading
from pathlib import Path
from typing import Literal, assert_never

import msgspec
from flask import Flask, Response, render_template, request
from werkzeug.exceptions import Forbidden, HTTPException, NotFound, UnsupportedMediaType
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from simsched.core.answers import describe_failure
from simsched.core.errors import SimschedError
from simsched.web.timeline import COLOURS

from .scoreboard import Apprentice
from .session import Session

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8750
_LONGEST_CLICK = 4096  # bytes, which is many times what the page sends
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Click(msgspec.Struct, forbid_unknown_fields=True):
    """What the page posts. `candidate` is an index into the candidates, or for "release" into those waited for."""

    turn: str
    verb: Literal[
        "answer", "accept", "release", "undo", "skip_forced", "ask_always", "stop", "give_up", "next_game", "train"
    ]
    candidate: int | None = None


def _carry_out(click: Click, session: Session) -> None:
    match click.verb:
        case "answer":
            session.answer(click.candidate)
        case "accept":
            session.accept()
        case "release":
            session.release(click.candidate)
        case "undo":
            session.undo()
        case "skip_forced" | "ask_always":
            session.skip_forced(click.verb == "skip_forced")
        case "stop":
            session.end("stopped")
        case "give_up":
            session.end("gave up")
        case "next_game":
            session.next_game()
        case "train":
            session.train()
        case _:
            assert_never(click.verb)


def create_app(session: Session) -> Flask:
    """Returns the web application that serves one session."""
    app = Flask("simsched.web")
    app.config["MAX_CONTENT_LENGTH"] = _LONGEST_CLICK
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
        if not request.is_json:  # a form on another site cannot send JSON
            raise UnsupportedMediaType("send the click as JSON.")
        asked = msgspec.json.decode(request.get_data(), type=Click)
        with lock:
            if asked.turn != session.turn:
                return state(409)
            _carry_out(asked, session)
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


def _apprentice(session: Session) -> Apprentice:
    """A page may ask for the apprentice that it saw before the server restarted, so it is trained again if need be."""
    if not session.game.over:
        raise NotFound("there is no apprentice. Finish the game and train one.")
    return session.train()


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

    def log(self, type: str, message: str, *args: object) -> None:
        pass


def listen(port: int | None) -> socket.socket:
    """Opens a port. By default it tries the usual one first, so that an open tab finds a restarted server."""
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
