"""One more step in a session that is logged in, for an app that asks more of it."""

from ..accounts.visits import Visit, acting, note_step
from ..notices.audit import announce
from ..notices.events import Event
from . import ceremonies, factors


def take(visit: Visit, proof: factors.Code | ceremonies.Assertion) -> None:
    """Check the proof, and count it for apps. It unlocks no settings."""
    with acting(visit, needs_unlock=False) as user:
        factors.prove(user, proof, visit.actor)
        announce(Event.STEP_PROVED, visit.actor, user, factors.method_of(proof))
        note_step(visit, by_passkey=ceremonies.is_by_one_that_counts(proof))
