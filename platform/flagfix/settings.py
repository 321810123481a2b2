from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
from django.utils.functional import lazy

from flagfix.lib import environment as env

django_stubs_ext.monkeypatch()
env.load_env_file(Path(env.text("FLAGFIX_ENV_FILE", ".env")))

PACKAGE_DIR = Path(__file__).resolve().parent
DATA_DIR = Path(env.text("FLAGFIX_DATA_DIR", "flagfix-data")).expanduser().resolve()
SITE_URL = env.url("FLAGFIX_URL", "http://127.0.0.1:8000")
SITE_NAME = env.text("FLAGFIX_SITE_NAME", "flagfix")
TILES_URL = env.url("FLAGFIX_TILES_URL", "https://tile.openstreetmap.org/{z}/{x}/{y}.png")
TILES_ATTRIBUTION = env.text(
    "FLAGFIX_TILES_ATTRIBUTION",
    '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
)
QUIET_HOURS = env.quiet_hours("FLAGFIX_QUIET_HOURS")
FLAGS_PER_HOUR = env.whole_number("FLAGFIX_FLAGS_PER_HOUR", 20)

TELEGRAM_BOT_TOKEN = env.matching("TELEGRAM_BOT_TOKEN", r"\d+:[\w-]+", "the 123456:ABC… token from BotFather")
TELEGRAM_WEBHOOK_SECRET = env.matching(
    "TELEGRAM_WEBHOOK_SECRET", r"[A-Za-z0-9_-]{1,256}", "1 to 256 letters, digits, _ or -"
)
TELEGRAM_API_URL = env.url("TELEGRAM_API_URL", "https://api.telegram.org")
# Who may frame a volunteer's pages and exchange messages with them: Telegram's web clients.
ME_FRAMED_BY = [f"https://{host}.telegram.org" for host in ("web", "webk", "weba", "webz")]

WHATSAPP_ACCESS_TOKEN = env.matching("WHATSAPP_ACCESS_TOKEN", r"[!-~]+", "a system user's token from Meta")
WHATSAPP_APP_SECRET = env.text("WHATSAPP_APP_SECRET")
WHATSAPP_VERIFY_TOKEN = env.text("WHATSAPP_VERIFY_TOKEN")
WHATSAPP_ACCOUNT_ID = env.matching("WHATSAPP_ACCOUNT_ID", "[0-9]+", "the digits of the business account's ID")
WHATSAPP_PHONE_NUMBER_ID = env.matching("WHATSAPP_PHONE_NUMBER_ID", "[0-9]+", "the digits of the number's ID")
WHATSAPP_NUMBER = env.matching("WHATSAPP_NUMBER", r"\+[1-9][0-9 -]{6,20}", "a number such as +1 555 010 0100")
WHATSAPP_DAILY_CAP = env.whole_number("WHATSAPP_DAILY_CAP", 1000)
WHATSAPP_API_URL = env.url("WHATSAPP_API_URL", "https://graph.facebook.com")

COUNTRY = env.matching("FLAGFIX_COUNTRY", "[A-Za-z]{2}", "a country's two letters, such as GB").upper()

TWILIO_ACCOUNT_SID = env.matching("TWILIO_ACCOUNT_SID", "AC[0-9a-fA-F]{32}", "AC and 32 letters and digits")
TWILIO_AUTH_TOKEN = env.text("TWILIO_AUTH_TOKEN")
TWILIO_FROM = env.matching(
    "TWILIO_FROM", r"\+\d{7,15}|MG[0-9a-fA-F]{32}", "a number such as +447700900123, or a service's MG… id"
)
TWILIO_API_URL = env.url("TWILIO_API_URL", "https://api.twilio.com")
SMS_COUNTRIES = env.listed("FLAGFIX_SMS_COUNTRIES", "[a-z]{2}", "countries' two letters, such as GB,IE")
SMS_DAILY_CAP = env.whole_number("FLAGFIX_SMS_DAILY_CAP", 200)
PUSH_HOSTS = env.listed("FLAGFIX_PUSH_HOSTS", r"[a-z0-9.-]+(:\d+)?", "hosts, such as push.example.org:8443")

# Set by `demo` and `replay` for the processes that they start.
SANDBOX_URL = env.url("FLAGFIX_SANDBOX_URL")
CLOCK_FILE = env.text("FLAGFIX_CLOCK_FILE")
TELEGRAM_RATES = env.text("FLAGFIX_TELEGRAM_RATES") != "off"
WHATSAPP_RATES = env.text("FLAGFIX_WHATSAPP_RATES") != "off"

# Lazy, so that a command which signs nothing leaves no data folder behind.
SECRET_KEY = env.text("FLAGFIX_SECRET_KEY") or lazy(cache(lambda: env.stored_secret_key(DATA_DIR)), str)()
DEBUG = False
ALLOWED_HOSTS = [urlsplit(SITE_URL).hostname, "127.0.0.1", "localhost", "[::1]"]
CSRF_TRUSTED_ORIGINS = [SITE_URL]
CSRF_FAILURE_VIEW = "flagfix.web.errors.stale_form"
IS_HTTPS = SITE_URL.startswith("https://")
PROXIES = env.whole_number("FLAGFIX_PROXIES", int(IS_HTTPS))  # We speak only HTTP, so HTTPS means a proxy.
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if PROXIES else None
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = IS_HTTPS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if IS_HTTPS else 0
# HSTS for subdomains, and preloading, bind a whole domain: they are for its owner to set at the proxy.
SILENCED_SYSTEM_CHECKS = ["security.W005", "security.W021"]
METRICS_TOKEN = env.text("FLAGFIX_METRICS_TOKEN")
OTP_TOTP_ISSUER = SITE_NAME

INSTALLED_APPS = [
    "unfold",
    "django.contrib.admin.apps.SimpleAdminConfig",  # Loaded by the URLs: jobs and the bot start sooner.
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "flagfix.lib.heartbeats",
    "flagfix.lib.limits",
    "flagfix.geo",
    "flagfix.campaigns",
    "flagfix.core.people",
    "flagfix.core.outbox",
    "flagfix.core.outbox.email",
    "flagfix.core.outbox.push",
    "flagfix.core.problems",
    "flagfix.core.rewards",
    "flagfix.core.dispatch",
    "flagfix.work.repairs",
    "flagfix.work.places",
    "flagfix.work.surveys",
    "flagfix.work.rounds",
    "flagfix.core.privacy",
    "flagfix.core.joining",
    "flagfix.staff.signin",
    "flagfix.transfer",
    "flagfix.open311",
    "flagfix.ops",
    "flagfix.staff",
    "flagfix.api",
    "flagfix.web",
    "bots.dialogue",
    "bots.telegram",
    "bots.whatsapp",
    "bots.sms",
    "bots",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "flagfix.staff.language.english_admin",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "flagfix.staff.signin.middleware.SignInGuard",
    "django.contrib.messages.middleware.MessageMiddleware",
    "flagfix.staff.once.SubmitOnce",
    "flagfix.staff.kept_files.restore_kept_files",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
ROOT_URLCONF = "flagfix.urls"

# A wheel carries the templates inside the package; a checkout has them at its root.
_packaged_templates = PACKAGE_DIR / "templates"
TEMPLATES_DIR = _packaged_templates if _packaged_templates.is_dir() else PACKAGE_DIR.parents[1] / "templates"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [TEMPLATES_DIR],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

DATABASES = {"default": env.database("DATABASE_URL", DATA_DIR)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]

TIME_ZONE = env.time_zone("FLAGFIX_TIME_ZONE")
USE_TZ = True
LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("es", "Español"), ("uk", "Українська")]
LOCALE_PATHS = [PACKAGE_DIR / "locale"]
UNITS = env.matching("FLAGFIX_UNITS", "metric|imperial", "metric or imperial") or "metric"

STATIC_URL = "/static/"
# Only django-leaflet's files are used. Importing it would need GDAL.
STATICFILES_DIRS = [Path(str(distribution("django-leaflet").locate_file("leaflet/static")))]
WHITENOISE_USE_FINDERS = True  # Served from the packages, so there is no collectstatic step.
MEDIA_ROOT = DATA_DIR / "media"
STORAGES = {
    "default": env.storage("FLAGFIX_STORAGE_URL"),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

_mail = env.email("EMAIL_URL", DATA_DIR)
vars().update(_mail)
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.sender(
    "FLAGFIX_FROM_EMAIL", _mail.get("EMAIL_HOST_USER") or "", urlsplit(SITE_URL).hostname or ""
)

BROKER_DIR = DATA_DIR / "broker"
CELERY_BROKER_URL = env.broker("CELERY_BROKER_URL")
# A broker that hangs must not hold up whoever wakes a job.
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = {
    "socket_connect_timeout": 1,
    "socket_timeout": 2,
    "max_retries": 0,
}
if CELERY_BROKER_URL.startswith("filesystem:"):
    CELERY_BROKER_URL = "filesystem://localhost//"  # kombu warns of a missing host, though it uses none.
    CELERY_BROKER_TRANSPORT = "flagfix.lib.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(BROKER_DIR),
        "data_folder_out": str(BROKER_DIR),
        "control_folder": str(DATA_DIR / "broker-control"),
        "polling_interval": 0.05,
    }
CELERY_IMPORTS = ["flagfix.schedule"]
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_DEFAULT_QUEUE = env.text("FLAGFIX_QUEUE", "celery")  # Sites that share a Redis need one each.
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_DB_REUSE_MAX = 1000  # Or Celery connects anew for every job.
CELERY_BEAT_SCHEDULE = {
    # A sweep that waited in the queue is dropped: the next one does the same work.
    "sweep": {"task": "sweep", "schedule": 2.0, "options": {"expires": 4}},
    "retain": {"task": "retain", "schedule": 60.0, "options": {"expires": 60}},
    "open311": {"task": "open311", "schedule": 5.0, "options": {"expires": 10}},
}

API_REQUESTS_PER_MINUTE = env.whole_number("FLAGFIX_API_REQUESTS_PER_MINUTE", 1200)
REST_FRAMEWORK: dict[str, Any] = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["flagfix.api.access.BearerToken"],
    "DEFAULT_THROTTLE_CLASSES": ["flagfix.api.access.PerMinute"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PAGINATION_CLASS": "flagfix.api.paging.CursorPages",
    "DEFAULT_SCHEMA_CLASS": "flagfix.api.schema.AutoSchema",
    "EXCEPTION_HANDLER": "flagfix.api.errors.handle",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "flagfix API",
    "DESCRIPTION": "Read and flag problems with no account. Volunteers and staff send a token.",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1/",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
    "ENUM_NAME_OVERRIDES": {
        "Status": "flagfix.core.problems.models.Status",
        "EventKind": "flagfix.core.problems.models.Event.Kind",
        "CampaignKind": "flagfix.campaigns.models.Campaign.Kind",
        "QuestionKind": "flagfix.campaigns.models.Question.Kind",
        "OfferState": "flagfix.core.dispatch.models.Offer.State",
        "TaskKind": "flagfix.core.dispatch.models.Task.Kind",
    },
}

LOG_FORMAT = env.matching("FLAGFIX_LOG_FORMAT", "json|text", "json or text") or (
    "json" if IS_HTTPS else "text"
)
UNFOLD = {
    "SITE_TITLE": "flagfix",
    "SITE_HEADER": "flagfix",
    "SITE_SYMBOL": "flag",
    "SITE_FAVICONS": [{"rel": "icon", "href": f"{STATIC_URL}staff/icon.svg"}],
    "STYLES": [f"{STATIC_URL}staff/staff.css"],
    "DASHBOARD_CALLBACK": "flagfix.staff.dashboard.fill",
    "ACCOUNT": {
        "navigation": [
            {"title": "Change password", "link": "/admin/password_change/"},
            {"title": "Two-factor sign-in", "link": "/admin/two-factor/"},
        ]
    },
    "SIDEBAR": {"navigation": "flagfix.staff.navigation.sidebar"},
    "COLORS": {
        "primary": {
            "50": "#ecfdf5",
            "100": "#d1fae5",
            "200": "#a7f3d0",
            "300": "#7cd9b6",
            "400": "#34d399",
            "500": "#10a37a",
            "600": "#0b7a5b",
            "700": "#09684e",
            "800": "#075540",
            "900": "#064534",
            "950": "#022c22",
        }
    },
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "text": {"()": "flagfix.lib.logs.TextFormatter"},
        "json": {"()": "flagfix.lib.logs.JsonFormatter"},
    },
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": LOG_FORMAT}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "flagfix": {"level": "INFO"},
        "bots": {"level": "INFO"},
        "django.request": {"level": "ERROR"},  # Its warnings quote paths, and some paths are sign-in links.
    },
}
