"""Logins by a passkey alone: the login page, the challenge, and the signed answer."""

import json
import re
from pathlib import Path

from webauthn.helpers import parse_attestation_object, parse_registration_credential_json

from app import create_core
from app.primitives import clock
from app.settings.loading import load_settings
from app.store import home
from app.store.database import db, transaction
from app.store.models import Passkey
from tests.support.authenticator import Authenticator, encoded

from .clients import Browser


class Passkeys:
    """Gives each seeded user a passkey, and logs in with it."""

    def __init__(self, environment: dict[str, str], users: int) -> None:
        self._devices = [Authenticator(None, "not known yet") for _ in range(users)]
        with create_core(load_settings(home=Path(environment["NIDAN_HOME"]))).app_context():
            home.open_home()
            with transaction():
                db.session.add_all(map(_row, range(users), self._devices))
            home.close_home()

    def log_in(self, port: int, number: int) -> None:
        browser, device = Browser(port), self._devices[number]
        device.origin = f"http://localhost:{port}"
        browser.request("/login")
        hidden = dict(re.findall(r'name="(csrf_token|shown_to|once)" value="([^"]*)', browser.body))
        browser.request("/login/passkey/options", hidden)
        answer = device.sign(json.loads(browser.body))
        browser.request("/login/passkey", hidden | {"credential": answer})
        browser.close()
        if browser.location != "/profile" or not browser.gate_cookie_name:
            raise RuntimeError(f"The login of user {number} ended in {browser.status}")


def _row(number: int, device: Authenticator) -> Passkey:
    options = {"user": {"id": encoded(number.to_bytes(8))}, "rp": {"id": "x"}, "challenge": ""}
    made = parse_registration_credential_json(device.create(options))
    data = parse_attestation_object(made.response.attestation_object).auth_data
    return Passkey(
        user_id=number + 1,
        name="bench",
        credential_id=made.id,
        public_key=encoded(data.attested_credential_data.credential_public_key),
        user_handle=device.handle,
        sign_count=0,
        verifies_user=True,
        transports="",
        created_at=clock.now(),
    )
