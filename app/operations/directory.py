"""Lists of users."""

from collections.abc import Iterator

from sqlalchemy import select
from sqlalchemy.orm import selectinload

from ..store.database import db
from ..store.models import User

_IN_ORDER = (
    select(User)
    .where(~User.temporary)
    .order_by(User.username_key)
    .options(selectinload(User.groups))
)


def every_user() -> Iterator[User]:
    """By name, a batch at a time."""
    last = ""
    while batch := db.session.scalars(_IN_ORDER.where(User.username_key > last).limit(500)).all():
        last = batch[-1].username_key
        yield from batch
