"""Named values that all workers and nodes share."""

import json
from typing import Any

from sqlalchemy import bindparam, delete, select

from .database import db
from .models import SiteValue
from .prepared import Prepared

_BY_NAME = Prepared(select(SiteValue.value).where(SiteValue.name == bindparam("name")))


def read(name: str, default: Any = None) -> Any:
    stored = _BY_NAME.scalar(name=name)
    return default if stored is None else json.loads(stored)


def write(name: str, value: object) -> None:
    db.session.merge(SiteValue(name=name, value=json.dumps(value)))
    db.session.flush()


def remove(name: str) -> None:
    db.session.execute(delete(SiteValue).where(SiteValue.name == name))
