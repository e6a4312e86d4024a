"""What the forms of apps would overwrite. See `web/editions.py`."""

from ...admin import app_options, client_admin
from ...store.models import App, OidcClient
from ..editions import Shown, of, unchanged

__all__ = ["Shown", "access_to", "of", "unchanged"]


def access_to(app: App | OidcClient) -> Shown:
    """Return a function that reads all that the app's form can set."""
    return lambda: (
        sorted(group.key for group in app.groups),
        app.allow_password_only,
        app_options.of(app) if isinstance(app, App) else client_admin.summary(app),
    )
