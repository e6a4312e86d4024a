"""Works out who is in which group, through any depth of nesting and round any circle.

The server is asked only for direct members. `memberOf` and the in-chain rule lack the primary
group, and OpenLDAP answers the in-chain rule with no rows.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from . import syntax
from .entries import Person


class Nesting:
    """Takes the groups one by one, and keeps ids only, however many members they have."""

    def __init__(self, people: Collection[Person]) -> None:
        self._people = people
        self._by_dn = {person.dn: _node(person) for person in people}
        self._by_alias: dict[bytes | int | None, list[str]] = defaultdict(list)
        for person in people:
            for alias in person.aliases:
                self._by_alias[alias].append(_node(person))
            if person.gid is not None:
                self._by_alias[person.gid].append(_node(person))
        self._parents: dict[str, list[str]] = defaultdict(list)
        # Members that are groups yet to come, or are spelt otherwise than their entry.
        self._unplaced: dict[str, list[str]] = defaultdict(list)

    def add(
        self,
        group_id: str,
        dn: str,
        members: Iterable[str],
        aliases: Iterable[bytes],
        gid: int | None = None,
    ) -> None:
        self._by_dn[dn] = group_id
        for member in members:
            if member_id := self._by_dn.get(member):
                self._parents[member_id].append(group_id)
            else:
                self._unplaced[member].append(group_id)
        for alias in (*aliases, gid):
            for member_id in self._by_alias.get(alias, ()):
                self._parents[member_id].append(group_id)

    def memberships(self, wanted: Collection[str]) -> dict[str, tuple[str, ...]]:
        """Return the ids of each person's groups, of those that are `wanted`."""
        self._place_the_rest()
        above: dict[str, set[str]] = {}
        found = {}
        for person in self._people:
            groups: set[str] = set()
            for parent in self._parents.get(_node(person), ()):
                if parent not in above:
                    above[parent] = {up for up in _ancestry(parent, self._parents) if up in wanted}
                groups |= above[parent]
            found[person.id] = tuple(groups)
        return found

    def _place_the_rest(self) -> None:
        by_key: dict[str, str] = {}
        for member, groups in self._unplaced.items():
            member_id = self._by_dn.get(member)
            if member_id is None:
                by_key = by_key or {syntax.dn_key(dn): known for dn, known in self._by_dn.items()}
                member_id = by_key.get(syntax.dn_key(member))
            if member_id:
                self._parents[member_id] += groups


def _node(person: Person) -> str:
    """Keep users' ids apart from groups', which may be the same."""
    return f"user {person.id}"


def _ancestry(group: str, parents: Mapping[str, list[str]]) -> Iterator[str]:
    seen, waiting = {group}, [group]
    while waiting:
        yield (current := waiting.pop())
        new = set(parents.get(current, ())) - seen
        seen |= new
        waiting += new
