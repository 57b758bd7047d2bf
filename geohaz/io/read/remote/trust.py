"""Which certificates a request trusts: those of the system, as a browser does.

An office network often signs its traffic with a certificate of its own, which is installed in the
system. Left to itself, `requests` knows only the public ones. Verification is never switched off.
"""

import os
import ssl
from pathlib import Path
from typing import Any

import requests
import truststore

# conda's OpenSSL looks only within its own environment, so the system's files are added by name.
_LINUX_BUNDLES = ("/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt")


def session() -> requests.Session:
    """Return a session. It also takes its proxy from the environment, or from the system."""
    made = requests.Session()
    made.mount("https://", _SystemTrust())
    return made


class _SystemTrust(requests.adapters.HTTPAdapter):
    def init_poolmanager(self, *args: Any, **keywords: Any) -> None:
        super().init_poolmanager(*args, **keywords, ssl_context=_context())

    def proxy_manager_for(self, proxy: str, **keywords: Any) -> Any:
        if proxy.lower().startswith("https:"):
            keywords["proxy_ssl_context"] = _context()
        return super().proxy_manager_for(proxy, **keywords, ssl_context=_context())


def _context() -> ssl.SSLContext:
    """Python's own context reads SSL_CERT_FILE, and on Windows the system's stores beside it."""
    if os.environ.get("SSL_CERT_FILE"):
        return ssl.create_default_context()
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    for bundle in _LINUX_BUNDLES:
        if Path(bundle).is_file():
            context.load_verify_locations(bundle)
    return context
