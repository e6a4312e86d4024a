"""Users move in with hashes that the real libraries made."""

import bcrypt
import pytest
from argon2 import PasswordHasher, Type
from django.contrib.auth import hashers as django
from passlib.hash import atlassian_pbkdf2_sha1
from werkzeug.security import generate_password_hash

from app.store.models import User
from tests.support.site import Person

# Half-width kana change under NFKC, which the old systems did not apply.
PASSWORD = "old ﾊﾟｽ wörd"
SECRET = "JBSWY3DPEHPK3PXP"


def by_django(hasher, **cost):
    hasher = hasher()
    vars(hasher).update(cost)
    return lambda password: hasher.encode(password, hasher.salt())


HASHERS = {
    "Atlassian": atlassian_pbkdf2_sha1.hash,
    "bcrypt": lambda password: bcrypt.hashpw(password.encode(), bcrypt.gensalt(4)).decode(),
    "bcrypt 2y": lambda password: (
        "$2y" + bcrypt.hashpw(password.encode(), bcrypt.gensalt(4)).decode()[3:]
    ),
    "Argon2i": PasswordHasher(1, 64, 2, type=Type.I).hash,
    "Argon2id at our cost": PasswordHasher(1, 128, 1).hash,
    "Django": by_django(django.PBKDF2PasswordHasher, iterations=1000),
    "Django SHA-1": by_django(django.PBKDF2SHA1PasswordHasher, iterations=1000),
    "Django Argon2": by_django(django.Argon2PasswordHasher, memory_cost=64),
    "Django bcrypt": by_django(django.BCryptPasswordHasher, rounds=4),
    "Django bcrypt SHA-256": by_django(django.BCryptSHA256PasswordHasher, rounds=4),
    "Django scrypt": by_django(django.ScryptPasswordHasher, work_factor=256),
    "Werkzeug scrypt": lambda password: generate_password_hash(password, "scrypt:1024:8:1"),
    "Werkzeug PBKDF2": lambda password: generate_password_hash(password, "pbkdf2:sha256:1000"),
}


def move_in(site, *rows, options=()):
    lines = ["username\tpassword_hash\ttotp_secret", *map("\t".join, rows)]
    return site.command("user", "import", "-", *options, stdin="\n".join(lines))


@pytest.mark.both_databases
def test_the_old_password_and_the_old_app_work_and_a_recovery_key_follows(site, clock):
    assert (
        move_in(site, *((name, make(PASSWORD), SECRET) for name, make in HASHERS.items())).exit_code
        == 0
    )
    assert SECRET not in str(site.contents())
    for name in HASHERS:
        person, visitor = Person(clock, 0, name, PASSWORD, SECRET), site.visitor()
        assert visitor.post("/login", username=name, password="old wrong word").path == "/login"
        assert visitor.give_password(person).path == "/login/code", name
        assert visitor.submit(code=person.next_code()).path == "/recovery-key"
        visitor.save_key(person)
        assert site.visitor().log_in(person).page.path == "/profile"
    assert {user.password_hash[:29] for user in site.rows(User)} == {
        "$argon2id$v=19$m=128,t=1,p=1$"
    }


def test_a_first_login_by_script_leaves_the_key_for_a_page(site, visitor, clock):
    long = "x" * 80
    move_in(site, ("kim", bcrypt.hashpw(long.encode()[:72], bcrypt.gensalt(4)).decode(), SECRET))
    kim = Person(clock, 0, "kim", long, SECRET)
    begun = visitor.call(
        "POST", "/tsv/1.0/authenticate", {"username": "kim", "password": long}
    ).json
    assert (
        visitor.call(
            "POST", "/tsv/1.0/authenticate/totp-code", begun | {"totpCode": kim.code()}
        ).status
        == 204
    )
    assert visitor.log_in(kim).page.path == "/recovery-key"


def test_the_libraries_default_costs_are_accepted(site):
    defaults = [
        django.PBKDF2PasswordHasher,
        django.Argon2PasswordHasher,
        django.ScryptPasswordHasher,
    ]
    hashes = [
        *(by_django(hasher)("x") for hasher in defaults),
        generate_password_hash("x"),
        PasswordHasher().hash("x"),
    ]
    assert (
        "Imported: 5" in move_in(site, *((f"u{n}", text) for n, text in enumerate(hashes))).stdout
    )


def test_secrets_in_every_spelling(site, clock):
    long = "JBSWY3DPEHPK3PXPJBSWY3DPEE"
    spellings = {
        "jbsw y3dp ehpk 3pxp": SECRET,
        "JBSW-Y3DP-EHPK-3PXP": SECRET,
        f"{long}======": long,
        f"otpauth://totp/Old:kim?secret={long.lower()}%3D%3D&digits=6&algorithm=sha1": long,
    }
    password_hash = HASHERS["bcrypt"](PASSWORD)
    move_in(site, *((f"u{n}", password_hash, text) for n, text in enumerate(spellings)))
    for n, secret in enumerate(spellings.values()):
        site.visitor().log_in(Person(clock, 0, f"u{n}", PASSWORD, secret))


def test_what_cannot_work_is_refused_by_name_and_no_secret_is_repeated(site):
    made = {name: make("x") for name, make in HASHERS.items()}
    uri = f"otpauth://totp/x?secret={SECRET}"
    cases = [
        ("", f"{uri}&digits=8", "digits=8 is not supported"),
        ("", f"{uri}&period=45", "period=45 is not supported"),
        ("", f"{uri}&algorithm=MD5", "algorithm=MD5 is not supported"),
        ("", uri.replace("totp", "hotp"), "type=hotp is not supported"),
        ("", SECRET[:15], "at least 16"),
        ("", f"{SECRET}0", "Base32"),
        (made["bcrypt"].replace("$04$", "$20$"), "", "stall"),
        (made["Argon2i"].replace("m=64", "m=4194304"), "", "stall"),
        (made["Argon2i"].replace("t=1", "t=999999"), "", "stall"),
        (made["Django"].replace("$1000$", "$900000000$"), "", "stall"),
        (made["Django scrypt"].replace("$256$", "$16777216$"), "", "stall"),
        (made["Werkzeug scrypt"].replace(":8:1", ":8:9999"), "", "stall"),
        (made["Werkzeug PBKDF2"].replace(":1000", ":900000000"), "", "stall"),
        (made["Atlassian"][:-1], "", "not a whole"),
        ("hunter2", "", "not a whole"),
    ]
    result = move_in(site, *((f"u{n}", *case[:2]) for n, case in enumerate(cases)))
    lines = [line for line in result.stderr.splitlines() if line.startswith("Line")]
    assert [case[2] in line for case, line in zip(cases, lines, strict=True)] == [True] * len(cases)
    assert (site.rows(User), SECRET[:15] in result.output, "hunter2" in result.output) == (
        [],
        False,
        False,
    )
