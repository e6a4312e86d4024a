"""A minimal django-allauth site with TOTP. Run with COUNT PASSWORD SECRET, it adds its users."""

import os
import sys

from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.contrib.auth.hashers import Argon2PasswordHasher, make_password
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.urls import include, path


class Hasher(Argon2PasswordHasher):
    time_cost, memory_cost, parallelism = 2, 19456, 1


settings.configure(
    SECRET_KEY="for the benchmark only",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    INSTALLED_APPS=[
        "django.contrib.auth",
        "django.contrib.contenttypes",
        "django.contrib.sessions",
        "allauth",
        "allauth.account",
        "allauth.mfa",
    ],
    MIDDLEWARE=[
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.middleware.csrf.CsrfViewMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
        "allauth.account.middleware.AccountMiddleware",
    ],
    TEMPLATES=[
        {
            "BACKEND": "django.template.backends.django.DjangoTemplates",
            "APP_DIRS": True,
            "OPTIONS": {"context_processors": ["django.template.context_processors.request"]},
        }
    ],
    DATABASES={
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": f"{os.environ['BENCH_HOME']}/site.db",
            "CONN_MAX_AGE": None,
            "OPTIONS": {
                "init_command": "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL",
                "transaction_mode": "IMMEDIATE",
            },
        }
    },
    AUTHENTICATION_BACKENDS=["allauth.account.auth_backends.AuthenticationBackend"],
    PASSWORD_HASHERS=[f"{__name__}.Hasher"],
    LOGIN_REDIRECT_URL="/profile",
    ACCOUNT_EMAIL_VERIFICATION="none",
    # The limits still run, with room for a benchmark whose logins all come from one address.
    ACCOUNT_RATE_LIMITS={"login": "1000/s/ip", "login_failed": "1000/s/ip,5/300s/key"},
    MFA_TOTP_TOLERANCE=1,
)
app = get_wsgi_application()


@login_required
def profile(request: HttpRequest) -> HttpResponse:
    return HttpResponse(f"Hello, user {request.user.pk}")


urlpatterns = [path("accounts/", include("allauth.urls")), path("profile", profile)]


def seed(count: int, password: str, secret: str) -> None:
    from allauth.mfa.totp.internal.auth import TOTP
    from django.contrib.auth.models import User

    call_command("migrate", verbosity=0)
    password_hash = make_password(password)
    with transaction.atomic():
        for number in range(count):
            user = User.objects.create(username=f"user{number}", password=password_hash)
            TOTP.activate(user, secret)


if __name__ == "__main__":
    seed(int(sys.argv[1]), *sys.argv[2:])
