"""Pages that start at a row rather than at an offset, so that the last is as quick as the first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sqlalchemy import Select, select, tuple_
from sqlalchemy.orm import InstrumentedAttribute

from .database import db, is_writing, release_connection
from .models import AuditEvent, User

Row = TypeVar("Row", User, AuditEvent)

PAGE_SIZE = 50
BATCH_SIZE = 500


@dataclass(frozen=True)
class Page(Generic[Row]):
    rows: Sequence[Row]
    # The ids to pass as `before` and `after` for the neighbouring pages, where there are any.
    before: int | None
    after: int | None


@dataclass(frozen=True)
class Listing(Generic[Row]):
    query: Select[Row]
    # Together unique, and in an index.
    order: Sequence[InstrumentedAttribute[Any]]
    descending: bool = False
    # Queries that together find the same rows, and that can each read an index in order. For one
    # query with OR, a database would sort all that is left for every page.
    parts: Sequence[Select[Row]] = ()

    def page(self, after: int | None = None, before: int | None = None) -> Page[Row]:
        model = self.order[0].class_
        start = None
        if row_id := after or before:
            start = db.session.execute(select(*self.order).where(model.id == row_id)).first()
        backward = start is not None and not after
        rows = self._rows(start, PAGE_SIZE + 1, backward)
        more, rows = len(rows) > PAGE_SIZE, rows[:PAGE_SIZE]
        if not rows:
            return self.page() if start else Page([], None, None)
        if backward:
            return Page(rows[::-1], rows[-1].id if more else None, rows[0].id)
        return Page(rows, rows[0].id if start else None, rows[-1].id if more else None)

    def __iter__(self) -> Iterator[Row]:
        """Yield every row, read in batches, so that a slow reader holds no connection."""
        start = None
        while rows := self._rows(start, BATCH_SIZE):
            if not is_writing():
                release_connection()
            start = [getattr(rows[-1], column.key) for column in self.order]
            yield from rows

    def _rows(
        self, start: Sequence[Any] | None, limit: int, backward: bool = False
    ) -> Sequence[Row]:
        descending = self.descending != backward
        model, position = self.order[0].class_, tuple_(*self.order)

        def next_of(query: Select[Row]) -> Select[Row]:
            if start is not None:
                query = query.where(
                    position < tuple(start) if descending else position > tuple(start)
                )
            return query.order_by(*(c.desc() if descending else c for c in self.order)).limit(limit)

        if len(self.parts) < 2:
            return db.session.scalars(next_of(self.query)).all()
        places = (next_of(part).with_only_columns(*self.order, model.id) for part in self.parts)
        found = {tuple(place) for query in places for place in db.session.execute(query)}
        ids = [place[-1] for place in sorted(found, reverse=descending)[:limit]]
        rows = {row.id: row for row in db.session.scalars(select(model).where(model.id.in_(ids)))}
        return [rows[row_id] for row_id in ids if row_id in rows]
