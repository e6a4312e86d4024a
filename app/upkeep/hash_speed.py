"""What `doctor` says of the password hash: which build runs, and how long it takes."""

import shlex
import time

from ..accounts import passwords
from ..primitives import allocator, argon2_build
from ..primitives.refusals import Fault


def describe() -> str:
    """Time a hash at the site's cost. Raise `Fault` if the build is unusable or wrong."""
    allocator.keep_until_trimmed()  # As the server does; fresh memory would slow every hash.
    seconds = min(_time_a_hash() for _ in range(4))
    if not argon2_build.gives_rfc_vector():
        portable = shlex.join(argon2_build.pip_install(fast=False))
        raise Fault(f"Argon2 does not give RFC 9106's result. Install it again:\n{portable}")
    took = f"A password hash takes {1000 * seconds:.0f} ms"
    if argon2_build.is_from_source():
        return f"{took} with Argon2 built from source."
    if not argon2_build.could_be_fast():
        return f"{took} with Argon2's portable wheel."
    return (
        f"{took} with Argon2's portable wheel. With a C compiler, this about halves it:\n"
        + shlex.join(argon2_build.pip_install(fast=True))
    )


def _time_a_hash() -> float:
    started = time.perf_counter()
    passwords.hash_of("only to be timed")
    return time.perf_counter() - started
