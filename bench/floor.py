"""The least that a login through four Flask requests can do: one hash and two durable commits.

It is no usable login. It has no users, no code check, no throttle, no audit log and no layout.
"""

import os
import secrets
import sqlite3
import threading

from argon2 import PasswordHasher
from flask import Flask, redirect, request, session
from flask_wtf.csrf import CSRFProtect, generate_csrf
from werkzeug import Response

app = Flask(__name__)
app.secret_key = "for the benchmark only"
CSRFProtect(app)

_hasher = PasswordHasher(time_cost=2, memory_cost=19456, parallelism=1)
_stored = _hasher.hash(os.environ["BENCH_PASSWORD"])
_lock = threading.Lock()
_database = sqlite3.connect(f"{os.environ['BENCH_HOME']}/{os.getpid()}.db", check_same_thread=False)
_database.executescript(
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE tokens (token PRIMARY KEY)"
)


@app.get("/login")
@app.get("/code")
def form() -> str:
    token = f'<input type="hidden" name="csrf_token" value="{generate_csrf()}">'
    return f'<form>{token}<input name="username"><input name="code"></form>'


@app.post("/login")
def password() -> Response:
    _hasher.verify(_stored, request.form["password"])
    return _step("/code")


@app.post("/code")
def code() -> Response:
    return _step("/profile")


def _step(onward: str) -> Response:
    session["token"] = secrets.token_hex()
    with _lock, _database:
        _database.execute("INSERT INTO tokens VALUES (?)", [session["token"]])
    return redirect(onward)
