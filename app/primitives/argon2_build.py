"""Tells which build of Argon2 is installed, and whether this processor can run it.

The published wheel uses SSE2 alone. Built for x86-64-v3 the same hash takes about two thirds as
long, but on an older processor even its import kills the process. So `argon2` is imported only
after `require_usable`.
"""

import os
import platform
import resource
import shlex
import signal
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from .refusals import Fault

PACKAGE = "argon2-cffi-bindings"
FAST_CFLAGS = "-O3 -march=x86-64-v3"

# What x86-64-v3 needs, by Linux's names.
_FAST_FLAGS = {"avx", "avx2", "bmi1", "bmi2", "f16c", "fma", "abm", "movbe", "xsave"}
_RFC_9106_TAG = "0d640df58d78766c08c037a34a8b53c9d01ef0452d75b65eb52520e96b01e659"
_TRIAL_SECONDS = 20


def is_from_source() -> bool:
    """Say whether the installed Argon2 was compiled locally, by its wheel's platform tag."""
    try:
        return "-linux_" in (metadata.distribution(PACKAGE).read_text("WHEEL") or "")
    except metadata.PackageNotFoundError:
        return False


def could_be_fast() -> bool:
    """Say whether this is Linux on a processor that has the fast build's instructions."""
    return _processor_flags() >= _FAST_FLAGS


def _processor_flags() -> set[str]:
    with suppress(OSError):
        if sys.platform == "linux" and platform.machine() == "x86_64":
            return set(Path("/proc/cpuinfo").read_text().split())
    return set()


def pip_install(*, fast: bool, avx512: bool = True) -> list[str]:
    """Return the command that installs the same version as the fast build, or as the wheel.

    With `avx512` the build also uses those instructions if this processor has them.
    """
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--force-reinstall"]
    pinned = f"{PACKAGE}=={metadata.version(PACKAGE)}"
    if not fast:
        return [*pip, "--only-binary", PACKAGE, pinned]
    flags = FAST_CFLAGS + (" -mavx512f" if avx512 and "avx512f" in _processor_flags() else "")
    # pip's cache knows nothing of CFLAGS, and would hand back a build that was made with others.
    return ["env", f"CFLAGS={flags}", *pip, "--no-cache-dir", "--no-binary", PACKAGE, pinned]


def gives_rfc_vector() -> bool:
    """Compute the Argon2id example of RFC 9106, section 5.3, and say whether it came out right."""
    from argon2.low_level import ARGON2_VERSION, Type, core, ffi

    inputs = {"pwd": b"\1" * 32, "salt": b"\2" * 16, "secret": b"\3" * 8, "ad": b"\4" * 12}
    fields: dict[str, object] = {"t_cost": 3, "m_cost": 32, "lanes": 4, "threads": 1}
    for name, value in (inputs | {"out": bytes(32)}).items():
        fields |= {name: ffi.new("uint8_t[]", value), f"{name}len": len(value)}
    context = ffi.new("argon2_context *", fields | {"version": ARGON2_VERSION})
    failed = core(context, Type.ID.value)
    return not failed and bytes(ffi.buffer(context.out, 32)).hex() == _RFC_9106_TAG


@cache
def require_usable() -> None:
    """Raise `Fault` if a build from source cannot run here. The wheel runs anywhere."""
    if is_from_source() and not _passes_trial():
        raise Fault(
            "The installed build of Argon2 does not work on this processor; it was probably made "
            "on a newer one. No password is affected. Put the portable build back with:\n"
            f"{shlex.join(pip_install(fast=False))}\n"
            "For a container, build the image with ARGON2=portable."
        )


def _passes_trial() -> bool:
    """Hash in a child process, which an unknown instruction may kill.

    Trying is surer than the processor's list of flags, as a build does not say which ones it needs.
    """
    answer, report = os.pipe()
    if (child := os.fork()) == 0:
        try:
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            signal.alarm(_TRIAL_SECONDS)
            os.write(report, b"y" if gives_rfc_vector() else b"n")
        finally:
            os._exit(0)
    os.close(report)
    with os.fdopen(answer, "rb") as pipe, suppress(ChildProcessError):
        passed = pipe.read(1) == b"y"
        os.waitpid(child, 0)
    return passed
