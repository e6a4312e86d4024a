"""A minimal Flask-Security site with TOTP. Run with COUNT PASSWORD SECRET, it adds its users."""

import os
import sqlite3
import sys

from flask import Flask
from flask_security import (
    Security,
    SQLAlchemyUserDatastore,
    auth_required,
    current_user,
    hash_password,
)
from flask_security.models import fsqla_v2
from flask_sqlalchemy import SQLAlchemy
from flask_wtf import CSRFProtect
from sqlalchemy import event

app = Flask(__name__)
app.config.update(
    SECRET_KEY="for the benchmark only",
    SQLALCHEMY_DATABASE_URI=f"sqlite:///{os.environ['BENCH_HOME']}/site.db",
    SECURITY_PASSWORD_SALT="for the benchmark only",
    SECURITY_PASSWORD_HASH="argon2",
    SECURITY_PASSWORD_HASH_PASSLIB_OPTIONS={
        "argon2__rounds": 2,
        "argon2__memory_cost": 19456,
        "argon2__parallelism": 1,
    },
    SECURITY_EMAIL_VALIDATOR_ARGS={"check_deliverability": False},
    SECURITY_POST_LOGIN_VIEW="/profile",
    SECURITY_TWO_FACTOR=True,
    SECURITY_TWO_FACTOR_ENABLED_METHODS=["authenticator"],
    SECURITY_TWO_FACTOR_RESCUE_EMAIL=False,
    SECURITY_TOTP_ISSUER="Benchmark",
    SECURITY_TOTP_SECRETS={"1": "for the benchmark only"},
)
CSRFProtect(app)
db = SQLAlchemy(app)
fsqla_v2.FsModels.set_db_info(db)


class Role(db.Model, fsqla_v2.FsRoleMixin):
    pass


class User(db.Model, fsqla_v2.FsUserMixin):
    pass


security = Security(app, SQLAlchemyUserDatastore(db, User, Role))


def durable(connection: sqlite3.Connection, _record: object) -> None:
    connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")


with app.app_context():
    event.listen(db.engine, "connect", durable)


@app.get("/profile")
@auth_required()
def profile() -> str:
    return f"Hello, user {current_user.id}"


def seed(count: int, password: str, secret: str) -> None:
    db.create_all()
    password_hash = hash_password(password)
    sealed = security.totp_factory._totp(key=secret).to_json(encrypt=True)
    for number in range(count):
        security.datastore.create_user(
            email=f"user{number}@example.org",
            password=password_hash,
            tf_primary_method="authenticator",
            tf_totp_secret=sealed,
        )
    db.session.commit()


if __name__ == "__main__":
    with app.app_context():
        seed(int(sys.argv[1]), *sys.argv[2:])
