"""The product's settings, on a PostgreSQL and a Valkey that the test run starts for itself."""

import os
import tempfile
import uuid
from pathlib import Path

for _name in [name for name in os.environ if name.startswith("MTSOFFICE_")]:
    del os.environ[_name]
for _name in ("DATABASE_URL", "REDIS_URL", "SMTP_URL"):
    os.environ.pop(_name, None)

DATA_DIR = Path(tempfile.gettempdir()) / f"mtsoffice-test-{uuid.uuid4().hex[:8]}"
os.environ["MTSOFFICE_DATA_DIR"] = str(DATA_DIR)

from mtsoffice.settings import *  # noqa: E402, F403

# The processes that tests start get the product's own settings and folders.
del os.environ["MTSOFFICE_DATA_DIR"]

# WhiteNoise would scan every static file for each test client. The tests on real processes cover it.
MIDDLEWARE = [name for name in MIDDLEWARE if "whitenoise" not in name]  # noqa: F405
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Time stands still in a test, so all its requests fall in one minute.
RATE_LIMITS = dict.fromkeys(RATE_LIMITS, 10**6)  # noqa: F405
