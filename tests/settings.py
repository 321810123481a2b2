"""The product's settings, cut off from the developer's own data, token and `.env`.

TEST_DATABASE_URL and TEST_BROKER_URL move the suite to PostGIS and Redis.
"""

import atexit
import os
import shutil
import tempfile

_scratch = tempfile.mkdtemp(prefix="flagfix-tests-")
atexit.register(shutil.rmtree, _scratch, ignore_errors=True)

for _name in [
    name
    for name in os.environ
    if name.startswith(("FLAGFIX_", "TELEGRAM_", "WHATSAPP_", "TWILIO_", "EMAIL_URL", "SSL_CERT_FILE"))
]:
    del os.environ[_name]
os.environ.update(
    FLAGFIX_ENV_FILE=os.devnull,
    FLAGFIX_DATA_DIR=_scratch,
    FLAGFIX_QUIET_HOURS="off",
    FLAGFIX_TILES_URL="off",
    DATABASE_URL=os.environ.get("TEST_DATABASE_URL", ""),
    CELERY_BROKER_URL=os.environ.get("TEST_BROKER_URL", ""),
    SSL_CERT_DIR=_scratch,  # Or every HTTP client reads the world's certificates, which no test needs.
    OPENBLAS_NUM_THREADS="1",  # Its idle threads spin, on the cores that other tests are using.
)

from flagfix.settings import *  # noqa: E402, F403
from flagfix.settings import DATABASES  # noqa: E402

MIGRATED_DATABASE = f"{_scratch}/migrated.sqlite3"
if not os.environ["DATABASE_URL"]:
    # A file, so that threads and child processes share it as they do in production.
    DATABASES["default"]["TEST"] = {"NAME": f"{_scratch}/test.sqlite3"}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
WHITENOISE_AUTOREFRESH = True  # Or every test client begins by listing all the static files.
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
