"""A passkey device in software, for answers that no browser would send."""

import hashlib
import json
import os
from base64 import urlsafe_b64encode

import cbor2
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

PRESENT, VERIFIED, SYNCED, HAS_CREDENTIAL = 0x01, 0x04, 0x18, 0x40


def encoded(raw):
    return urlsafe_b64encode(raw).decode().rstrip("=")


class Authenticator:
    """It keeps its counter at 0 unless a test moves it."""

    def __init__(self, site, origin=None):
        self.origin, self.verifies, self.counter = origin or site.settings.origin, True, 0
        self.client_data, self.synced, self.transports, self.extensions = {}, False, [], {}
        self._key, self._id = ec.generate_private_key(ec.SECP256R1()), os.urandom(32)

    def _start(self, kind, options, rp_id, flags=0):
        client = json.dumps(
            {"type": kind, "challenge": options["challenge"], "origin": self.origin}
            | self.client_data
        ).encode()
        flags |= PRESENT | (VERIFIED if self.verifies else 0) | (SYNCED if self.synced else 0)
        return client, hashlib.sha256(rp_id.encode()).digest() + bytes(
            [flags]
        ) + self.counter.to_bytes(4)

    def _credential(self, **response):
        return json.dumps(
            {
                "id": encoded(self._id),
                "rawId": encoded(self._id),
                "type": "public-key",
                "response": response | {"transports": self.transports},
                "clientExtensionResults": self.extensions,
            }
        )

    def create(self, options):
        self.handle = options["user"]["id"]
        client, data = self._start("webauthn.create", options, options["rp"]["id"], HAS_CREDENTIAL)
        point = self._key.public_key().public_numbers()
        public_key = cbor2.dumps(
            {1: 2, 3: -7, -1: 1, -2: point.x.to_bytes(32), -3: point.y.to_bytes(32)}
        )
        data += bytes(16) + len(self._id).to_bytes(2) + self._id + public_key
        attestation = cbor2.dumps({"fmt": "none", "attStmt": {}, "authData": data})
        return self._credential(
            clientDataJSON=encoded(client), attestationObject=encoded(attestation)
        )

    def sign(self, options):
        client, data = self._start("webauthn.get", options, options["rpId"])
        signature = self._key.sign(
            data + hashlib.sha256(client).digest(), ec.ECDSA(hashes.SHA256())
        )
        return self._credential(
            clientDataJSON=encoded(client),
            authenticatorData=encoded(data),
            signature=encoded(signature),
            userHandle=self.handle,
        )

    def add(self, visitor, name="laptop"):
        credential = self.create(visitor.post("/profile/passkeys/options").json)
        return visitor.post("/profile/passkeys", name=name, credential=credential)

    def answer(self, visitor, path):
        return self.sign(visitor.post(f"{path}/options").json)

    def use(self, visitor, path):
        return visitor.post(path, credential=self.answer(visitor, path))

    def log_in(self, visitor):
        return self.use(visitor, "/login/passkey")

    def unlock(self, visitor):
        return self.use(visitor, "/profile/two-step/unlock/passkey")

    def step_up(self, visitor, destination):
        path = "/profile/two-step/confirm"
        answer = self.answer(visitor, path)
        return visitor.post(path, follow=False, credential=answer, next=destination)

    def set_up(self, site, person):
        """Enroll with this passkey alone, and return the browser that did so."""
        visitor = site.visitor().log_in(person).unlock(person)
        self.add(visitor)
        visitor.save_key(person)
        return visitor
