"""What well-known apps need: where they take the answer, and what to paste into them."""

from dataclasses import dataclass
from string import Template
from urllib.parse import urlsplit

from ..settings import settings
from ..store.models import OidcClient
from . import protocol, uris


@dataclass(frozen=True)
class Preset:
    title: str
    # The three paths below the app's own address. The last two may be None.
    redirect_path: str
    after_logout_path: str | None
    backchannel_path: str | None
    # The settings to paste into the app. They are in its own words, and are not translated.
    recipe: str
    public: bool = False
    usual_address: str = ""
    # Where some sites of this app take the answer instead.
    other_paths: tuple[str, ...] = ()
    shows_refusals: bool = True


_DATA_CENTER = """\
Authentication method: OpenID Connect single sign-on
Issuer URL: $issuer
Client ID: $client_id
Client secret: $client_secret
Username mapping: $${preferred_username}
Additional scopes: profile, email, groups
Display name: $${name}
Email: $${email}
Groups: groups"""

_GITLAB = """\
# /etc/gitlab/gitlab.rb
gitlab_rails['omniauth_allow_single_sign_on'] = ['openid_connect']
gitlab_rails['omniauth_block_auto_created_users'] = false
gitlab_rails['omniauth_providers'] = [{
  name: "openid_connect",
  label: "Nidan",
  args: {
    name: "openid_connect",
    scope: ["openid", "profile", "email", "groups"],
    response_type: "code",
    issuer: "$issuer",
    discovery: true,
    client_auth_method: "basic",
    pkce: true,
    client_options: {
      identifier: "$client_id",
      secret: "$client_secret",
      redirect_uri: "$redirect_uri"
    }
  }
}]"""

_GRAFANA = """\
# grafana.ini
[auth.generic_oauth]
enabled = true
name = Nidan
client_id = $client_id
client_secret = $client_secret
scopes = openid profile email groups
auth_url = $authorize
token_url = $token
api_url = $userinfo
signout_redirect_url = $signout
use_pkce = true
login_attribute_path = preferred_username
role_attribute_path = contains(groups[*], 'admins') && 'Admin' || 'Viewer'"""

_NEXTCLOUD = """\
occ user_oidc:provider nidan \\
  --clientid=$client_id \\
  --clientsecret=$client_secret \\
  --discoveryuri=$discovery \\
  --group-provisioning=1 --send-id-token-hint=1 \\
  --scope='openid profile email groups'"""

_GITEA = """\
$program admin auth add-oauth --name nidan --provider openidConnect \\
  --key $client_id \\
  --secret $client_secret \\
  --auto-discover-url $discovery \\
  --scopes profile --scopes email --scopes groups --scopes offline_access \\
  --group-claim-name groups"""

_KUBECTL = """\
kubectl config set-credentials nidan \\
  --exec-api-version=client.authentication.k8s.io/v1 \\
  --exec-interactive-mode=Never --exec-command=kubectl \\
  --exec-arg=oidc-login --exec-arg=get-token \\
  --exec-arg=--oidc-issuer-url=$issuer \\
  --exec-arg=--oidc-client-id=$client_id \\
  --exec-arg=--oidc-extra-scope=profile \\
  --exec-arg=--oidc-extra-scope=groups \\
  --exec-arg=--oidc-extra-scope=offline_access"""

_APACHE = """\
OIDCProviderMetadataURL $discovery
OIDCClientID $client_id
OIDCClientSecret $client_secret
OIDCRedirectURI $redirect_uri
OIDCCryptoPassphrase "exec:/usr/bin/openssl rand -hex 32"
OIDCScope "openid profile email groups"
OIDCPKCEMethod S256
OIDCRemoteUserClaim preferred_username
<Location $location>
  AuthType openid-connect
  Require valid-user
</Location>"""


def _gitea(title: str) -> Preset:
    recipe = _GITEA.replace("$program", title.lower())
    return Preset(title, "/user/oauth2/nidan/callback", None, None, recipe)


PRESETS = {
    "jira": Preset("Jira", "/plugins/servlet/oidc/callback", None, None, _DATA_CENTER),
    "confluence": Preset("Confluence", "/plugins/servlet/oidc/callback", None, None, _DATA_CENTER),
    "gitlab": Preset("GitLab", "/users/auth/openid_connect/callback", None, None, _GITLAB),
    "grafana": Preset("Grafana", "/login/generic_oauth", "/login", None, _GRAFANA),
    "nextcloud": Preset(
        "Nextcloud",
        "/apps/user_oidc/code",
        "/",
        "/apps/user_oidc/backchannel-logout/nidan",
        _NEXTCLOUD,
        other_paths=("/index.php/apps/user_oidc/code",),
    ),
    "gitea": _gitea("Gitea"),
    "forgejo": _gitea("Forgejo"),
    "kubectl": Preset("kubectl", "", None, None, _KUBECTL, True, "http://localhost:8000"),
    "apache": Preset(
        "Apache",
        "/redirect_uri",
        "/",
        "/redirect_uri?logout=backchannel",
        _APACHE,
        shows_refusals=False,
    ),
}


def base_of(preset: Preset, address: str) -> str:
    """Return the app's own address, without any beginning of the preset's path at its end."""
    whole = address.partition("?")[0].rstrip("/")
    path = urlsplit(whole).path
    ends = [preset.redirect_path]
    while ends[-1]:
        ends.append(ends[-1].rpartition("/")[0])
    return whole.removesuffix(next(end for end in ends if path.endswith(end)))


def shows_refusals(uri: str) -> bool:
    return all(
        one.shows_refusals or not uri.endswith(one.redirect_path) for one in PRESETS.values()
    )


def _first_uri(client: OidcClient) -> str:
    return client.redirect_uris.partition(" ")[0]


def fitting(client: OidcClient) -> Preset | None:
    """Recognise the app by its first redirect URI. Of two with one path, the name decides."""
    uri = _first_uri(client)
    found = [
        preset
        for preset in PRESETS.values()
        if preset.public == client.is_public
        and (
            uri.endswith(preset.redirect_path)
            if preset.redirect_path
            else uri == preset.usual_address
        )
    ]
    return max(found, key=lambda preset: preset.title.lower() in client.name_key, default=None)


def recipe_for(preset: Preset, client: OidcClient, secret: str) -> str:
    issuer, after_logout = settings().base_url, client.logout_redirect_uris.partition(" ")[0]
    return Template(preset.recipe).substitute(
        issuer=issuer,
        discovery=issuer + protocol.DISCOVERY,
        authorize=issuer + protocol.AUTHORIZE,
        token=issuer + protocol.TOKEN,
        userinfo=issuer + protocol.USERINFO,
        signout=uris.with_query(issuer + protocol.LOGOUT, post_logout_redirect_uri=after_logout),
        client_id=client.public_id,
        client_secret=secret,
        location=urlsplit(_first_uri(client)).path.removesuffix(preset.redirect_path) or "/",
        redirect_uri=_first_uri(client),
    )


def front_page(client: OidcClient) -> str | None:
    """Guess the app's address from its redirect URI. A program on the user's machine has none."""
    uri = _first_uri(client)
    if not uri.startswith(("http://", "https://")) or (client.is_public and uris.is_loopback(uri)):
        return None
    if preset := fitting(client):
        return f"{uri.removesuffix(preset.redirect_path)}/"
    return "/".join(uri.partition("?")[0].split("/")[:3]) + "/"
