"""What an app is told of a user's groups: which of them, and as which claims of its own."""

import re
from collections.abc import Sequence

from ..accounts import fields, groups
from ..primitives import typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..sso import claims
from ..store.models import App, ClientClaim, OidcClient

MOST_CLAIMS = 200
LONGEST_CLAIM = 600

# A value may have colons. A group that has one is written in double quotes.
_CLAIM = re.compile(r'([!-<>-~]{1,200}) ?= ?(.+?) ?: ?("(?:[^"]|"")+"|[^:"][^:]*)')


def limit_groups(app: App | OidcClient, names: Sequence[str] | None) -> None:
    """None leaves the limit as it is, and no names lift it."""
    if names is not None:
        try:
            app.sent_groups = groups.named(groups.parse(names))
        except Invalid as refusal:
            raise Invalid(refusal.message, field="send_groups") from None


def set_claims(client: OidcClient, texts: Sequence[str]) -> None:
    lines = [line for text in texts for line in text.splitlines() if line.strip()]
    if len(lines) > MOST_CLAIMS:
        raise Invalid(_("List at most %(limit)d entries.", limit=MOST_CLAIMS), field="claims")
    known = {(claim.name, claim.value, claim.group_key): claim for claim in client.claims}
    wanted = {}
    for line in lines:
        name, value, group_name = _parts(line)
        [group] = groups.named(groups.parse([group_name]))
        key = name, value, group.key
        wanted[key] = known.get(key) or ClientClaim(name=name, value=value, group=group)
    client.claims = [wanted[key] for key in sorted(wanted)]


def _parts(line: str) -> tuple[str, str, str]:
    found = _CLAIM.fullmatch(typed.name(fields.short_text(line, "claims", LONGEST_CLAIM)))
    if found is None or not found[2].strip() or len(groups.parse([found[3]])) != 1:
        raise Invalid(_("Write each as NAME=VALUE:GROUP, such as role=Admin:ops."), field="claims")
    if found[1].lower() in claims.RESERVED:
        message = _("%(name)s is a standard claim. Choose another name.", name=found[1])
        raise Invalid(message, field="claims")
    return found[1], found[2], found[3]


def written(client: OidcClient) -> list[str]:
    def group(name: str) -> str:
        return '"' + name.replace('"', '""') + '"' if ":" in name else groups.quoted(name)

    return [f"{claim.name}={claim.value}:{group(claim.group.name)}" for claim in client.claims]


def sent(app: App | OidcClient) -> dict[str, object]:
    return {"send_groups": [group.name for group in app.sent_groups]} if app.sent_groups else {}
