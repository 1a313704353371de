"""The WSGI entry point, for `gunicorn app:app` and the like. HXRI_CONFIG names the settings."""

import os

from hxri import ConfigError, create_app
from hxri.logs import log_to_standard_error

log_to_standard_error()
try:
    app = create_app(os.environ.get("HXRI_CONFIG"))
except ConfigError as error:
    raise SystemExit(str(error)) from None
