"""Named values that all workers and nodes share."""

import json
from typing import Any

from sqlalchemy import bindparam, delete, select

from .database import db
from .models import SiteValue

_BY_NAME = select(SiteValue.value).where(SiteValue.name == bindparam("name"))


def read(name: str, default: Any = None) -> Any:
    stored = db.session.scalar(_BY_NAME, {"name": name})
    return default if stored is None else json.loads(stored)


def write(name: str, value: object) -> None:
    db.session.merge(SiteValue(name=name, value=json.dumps(value)))


def remove(name: str) -> None:
    db.session.execute(delete(SiteValue).where(SiteValue.name == name))
