"""Every setting of Nidan, with its default.

Leave this file as it is. Put your own values in `config.py` in the home folder, or in
`NIDAN_<NAME>` environment variables, which win over both files. See docs/settings.md.
"""

# The public address, which may have a sub-path. Unset: http://localhost:<port>.
BASE_URL = None

# The name on pages, in mail and in authenticator apps.
SITE_NAME = "Nidan"

# The language of pages and mail for someone who has none yet: "en" or "ja".
LANGUAGE = "en"

# The time zone of times in mail and of new start dates, as an IANA name such as "Asia/Tokyo".
TIME_ZONE = "UTC"

# Whom users ask for help: a mail address or a URL. It is shown with errors, and in mail.
HELP_CONTACT = None

# postgresql://user:password@host/database. Unset: SQLite, as nidan.db in the home.
DATABASE_URL = None

# The most connections to PostgreSQL that one worker opens.
DATABASE_CONNECTIONS = 16

# Log in with name and password only. A last resort that lowers security.
LEGACY_LOGIN = False

# Who must set up two-step verification: "off", "admins" or "everyone".
ENFORCEMENT = "off"

# How many wrong codes in a row go by before the back-off starts.
TOLERATED_FAILURES = 1

# The password of the temporary system admin recovery_admin. Works with LEGACY_LOGIN only.
RECOVERY_PASSWORD = None

# How long settings stay unlocked, in minutes.
UNLOCK_MINUTES = 10

# smtp://, smtp+starttls:// or smtps://user:password@host:port. Unset: .eml files in the home.
# A password goes to another machine over verified TLS only, unless you write smtp+insecure://.
SMTP_URL = None

# The sender of mail, such as "Nidan <login@example.org>". Required with SMTP_URL.
MAIL_FROM = None

# Log in to the SMTP server by XOAUTH2, with tokens from here. For Microsoft 365:
# https://login.microsoftonline.com/<tenant ID>/oauth2/v2.0/token
SMTP_OAUTH_TOKEN_URL = None

# The client that asks for those tokens.
SMTP_OAUTH_CLIENT_ID = None

# That client's secret.
SMTP_OAUTH_CLIENT_SECRET = None

# The scope that it asks for. The default is that of Microsoft 365.
SMTP_OAUTH_SCOPE = "https://outlook.office365.com/.default"

# Addresses or networks of the proxies whose X-Forwarded-* headers are believed.
TRUSTED_PROXIES = ()

# The domain that Nidan shares with the apps it guards, such as "example.org".
COOKIE_DOMAIN = None

# End a session that has not been used for this many minutes. Unset: no such limit.
IDLE_MINUTES = None

# A file of passwords that no one may choose, one on each line.
PASSWORD_BLOCKLIST = None

# The bearer token that opens /metrics. Unset: there is no such page.
METRICS_TOKEN = None

# Print each audit event as one line of JSON, for a log collector.
AUDIT_TO_STDOUT = False

# For how many seconds after SIGTERM to fail /readyz, and still serve.
DRAIN_SECONDS = 0

# The directory: ldaps://host or ldap+starttls://host. Several replicas are tried in order.
LDAP_URL = None

# Where in the directory to look for users and groups, such as "DC=example,DC=org".
LDAP_BASE_DN = None

# The account that Nidan searches the directory as. Without one, it searches anonymously.
LDAP_BIND_DN = None

# That account's password.
LDAP_BIND_PASSWORD = None

# The certificate of a private authority that signed the directory's own.
LDAP_CA_FILE = None

# A certificate that Nidan shows to the directory, in PEM.
LDAP_CERT_FILE = None

# Its private key, unless that is in the same file.
LDAP_KEY_FILE = None

# How long to wait for each of the directory's answers at a login, in seconds.
LDAP_TIMEOUT_SECONDS = 5

# Whether directory users can change their password here. It needs TLS.
LDAP_PASSWORD_CHANGE = False

# The page where directory users change or reset their password.
LDAP_PASSWORD_URL = None

# An LDAP filter that narrows who is a user.
LDAP_USER_FILTER = None

# An LDAP filter that narrows which groups are taken.
LDAP_GROUP_FILTER = None

# Attributes to read in place of the usual ones, such as {"username": "cn"}.
LDAP_ATTRIBUTES = None

# How often users and groups are read from the directory, in minutes.
LDAP_SYNC_MINUTES = 15

# After how many wrong passwords the directory locks an account, where Nidan cannot read that.
LDAP_LOCKOUT_FAILURES = None

# For how many minutes the directory remembers a wrong password, where Nidan cannot read that.
LDAP_LOCKOUT_MINUTES = None

# How long a session lasts, in hours.
SESSION_HOURS = 12

# How long a session lasts with "Keep me logged in", in days.
REMEMBER_DAYS = 30

# Memory for one Argon2id password hash, in KiB.
ARGON2_MEMORY_KIB = 19456

# Passes over that memory.
ARGON2_TIME_COST = 2

# Lanes that compute one hash.
ARGON2_PARALLELISM = 1
