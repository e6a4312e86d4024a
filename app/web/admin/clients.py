"""The apps that log in through OpenID Connect."""

from dataclasses import replace
from urllib.parse import urlsplit

from flask import Blueprint, request, url_for
from werkzeug import Response

from ...accounts import apps, groups
from ...admin import app_claims, client_admin
from ...admin.authority import administering, require_ready
from ...admin.client_admin import Details
from ...primitives.i18n import _
from ...sso import presets, protocol, refused_uris
from ...sso.logout import delivery
from ...store.models import OidcClient, Permission
from ..pages import (
    GET_POST,
    done,
    field,
    form_page,
    is_asking,
    page,
    question,
    this_page,
    ticked,
    visit,
)
from . import demands, editions

blueprint = Blueprint("clients", __name__, url_prefix="/clients")

_LIST = "web.admin.apps.index"


def client_rows() -> list[tuple[OidcClient, list[str]]]:
    """Return each client with what is wrong with it, for the list of apps."""
    failing, empty = delivery.failing(), apps.empty_groups()
    return [(row, _problems(row, failing.get(row.id), empty)) for row in apps.every_client()]


def _problems(client: OidcClient, backlog: delivery.Backlog | None, empty: set[str]) -> list[str]:
    problems = [client_admin.problem_with(client, empty)]
    if backlog:
        problems.append(
            _(
                "Logouts that have not reached the app: %(count)d (%(error)s)",
                count=backlog.waiting,
                error=backlog.last_error,
            )
        )
    return [problem for problem in problems if problem]


@blueprint.route("/new", methods=GET_POST)
def add() -> Response:
    def submit() -> Response:
        if asked := _question_on_path(preset) or demands.question_first():
            return asked
        details, public = _typed_details(), ticked("public")
        if preset:
            filled, public = client_admin.addresses_from(preset, field("address")), preset.public
            details = replace(
                details,
                redirect_uris=filled.redirect_uris,
                logout_redirect_uris=filled.logout_redirect_uris,
                backchannel_logout_uri=filled.backchannel_logout_uri,
            )
        return _credentials(*client_admin.add(visit(), details, public=public))

    require_ready(visit())
    preset = presets.PRESETS.get(request.args.get("preset", ""))
    return form_page(
        "admin/clients/new.html",
        submit,
        known_groups=groups.every(),
        presets=presets.PRESETS,
        preset=preset,
    )


@blueprint.route("/<id:number>", methods=GET_POST)
def edit(number: int) -> Response:
    def submit() -> Response:
        if asked := demands.question_first(client):
            return asked
        with administering(visit()), editions.unchanged(access):
            client_admin.edit(visit(), number, _typed_details())
        return done(_("The app is saved."), _LIST)

    if visit().may(Permission.MANAGE_APPS):
        require_ready(visit())
    client = client_admin.numbered(number)
    access = editions.access_to(client)
    return form_page(
        "admin/clients/edit.html",
        submit,
        known_groups=groups.every(),
        edition=editions.of(access),
        own_claims=app_claims.written(client),
        checked=[other.name for other in client.checked],
        refused=refused_uris.of(client),
        **_to_paste(client),
    )


@blueprint.route("/<id:number>/new-secret", methods=GET_POST)
def new_secret(number: int) -> Response:
    require_ready(visit())
    client = client_admin.numbered(number)
    if is_asking():
        title = _("Create a new secret for %(app)s?", app=client.name)
        text = _(
            "The old secret stops working at once. No one can log in to the app until it has the "
            "new one."
        )
        return question(title, text, _("Create new secret"), url_for(".edit", number=number))
    return _credentials(client, client_admin.new_secret(visit(), number))


@blueprint.route("/<id:number>/remove", methods=GET_POST)
def remove(number: int) -> Response:
    if is_asking():
        require_ready(visit())
        title = _("Remove %(app)s?", app=client_admin.numbered(number).name)
        text = _(
            "No one can log in to the app any more, and its tokens stop working. "
            "Sessions inside the app last until the app ends them."
        )
        return question(title, text, _("Remove"), url_for(".edit", number=number))
    client_admin.remove(visit(), number)
    return done(_("The app is removed."), _LIST)


def _question_on_path(preset: presets.Preset | None) -> Response | None:
    """Ask about an address with a path, which may be one of the app's pages and not its root."""
    if not (preset and preset.redirect_path and is_asking()):
        return None
    [uri, *_others] = client_admin.addresses_from(preset, field("address")).redirect_uris or [""]
    path = urlsplit(uri).path.removesuffix(preset.redirect_path)
    if path.lower() in ("", f"/{preset.title.lower()}"):
        return None
    text = _(
        "A login will return to %(uri)s. That is right only if the whole app is served under "
        "%(path)s. If that is just one of its pages, go back and leave it out.",
        uri=uri,
        path=path,
    )
    text += f" {demands.word_on_passkeys()}"
    return question(_("Is that the app's own address?"), text.strip(), _("Save"), this_page())


def _typed_details() -> Details:
    """Read the form. A text field that was not sent keeps its value."""
    form = request.form
    return Details(
        name=form.get("name"),
        redirect_uris=form.getlist("redirect_uris") or None,
        logout_redirect_uris=form.getlist("logout_redirect_uris") or None,
        backchannel_logout_uri=form.get("backchannel_logout_uri"),
        groups=form.getlist("groups") or None,
        allow_password_only=ticked("allow_password_only"),
        scopes=form.getlist("scopes") or None,
        max_days=form.get("max_days"),
        claims=form.getlist("claims") or None,
        checks_tokens_of=form.getlist("checks_tokens_of") or None,
        device_flow=ticked("device_flow") if form.keys() & {"device_flow", "claims"} else None,
        **demands.typed(),
    )


def _credentials(client: OidcClient, secret: str | None) -> Response:
    problem = client_admin.problem_with(client)
    return page("admin/clients/credentials.html", problem=problem, **_to_paste(client, secret))


def _to_paste(client: OidcClient, secret: str | None = None) -> dict[str, object]:
    preset = presets.fitting(client)
    return {
        "client": client,
        "secret": secret,
        "discovery_path": protocol.DISCOVERY,
        "preset": preset,
        "recipe": preset and presets.recipe_for(preset, client, secret or "CLIENT_SECRET"),
    }
