"""The browser or script at the other end, as its door saw it."""

from dataclasses import dataclass, field

from ..notices.audit import Actor


@dataclass(frozen=True)
class Client:
    # A valid IP address, or empty.
    address: str = ""
    agent: str = ""
    language: str | None = None
    # A random mark that a browser keeps for as long as its cookie. Empty for a script.
    browser: str = field(default="", repr=False)
    # The language that was chosen on the way in, and for which user: 0 is whoever logs in next.
    choice: tuple[str, int] | None = None

    def actor(self, name: str = "") -> Actor:
        """Return who acts, for the audit log. The name is empty until it is proven."""
        return Actor(name, self.address, agent=self.agent)
