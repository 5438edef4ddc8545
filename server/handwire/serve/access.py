"""Who may come in: the token, browser origins and TLS."""

import hashlib
import hmac
import ipaddress
import os
import ssl
from contextlib import suppress
from urllib.parse import urlsplit

from handwire.errors import HandwireError
from handwire.serve.settings import Settings


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def _name_in(url: str) -> str:
    with suppress(ValueError):
        return (urlsplit(url).hostname or "").removesuffix(".")
    return ""


def _digest(token: str) -> bytes:
    """Hash a token. Digests are all of one length, so comparing them does not give away the token's."""
    return hashlib.sha256(token.encode(errors="surrogatepass")).digest()


class Access:
    def __init__(self, settings: Settings) -> None:
        self._token = None if settings.token is None else _digest(settings.token)
        self._origins = settings.allow_origin
        self._local_only = is_loopback(settings.host)

    def admits(self, token: object) -> bool:
        return self._token is None or (
            isinstance(token, str) and hmac.compare_digest(_digest(token), self._token)
        )

    def allows_host(self, host: str) -> bool:
        """Check a Host header, since a page elsewhere can point its own name at 127.0.0.1 (DNS rebinding)."""
        if not host or not self._local_only or self._token is not None or "*" in self._origins:
            return True
        name = _name_in(f"//{host}")
        with suppress(ValueError):
            return bool(ipaddress.ip_address(name))  # nobody can point an address elsewhere
        return bool(name) and (is_loopback(name) or name in map(_name_in, self._origins))

    def allows_origin(self, origin: str, host: str) -> bool:
        """Check a browser's Origin header. `host` is the same request's Host header."""
        origin = origin.lower()
        if "*" in self._origins or origin in self._origins:
            return True
        try:
            parts = urlsplit(origin)
        except ValueError:
            return False
        # A page elsewhere can point its own name at 127.0.0.1, so there a matching Host proves nothing.
        own_page = bool(host) and parts.netloc == host.lower() and not self._local_only
        return own_page or is_loopback(parts.hostname or "")


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    """Return the TLS context of both ports, or None without --tls-cert. Raises `HandwireError`."""
    if settings.tls_cert is None:
        return None
    for flag, path in (("--tls-cert", settings.tls_cert), ("--tls-key", settings.tls_key)):
        if path is not None and not os.path.isfile(path):
            raise HandwireError(f"{flag}: no file {path}")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    # A ticket is good for one worker only, and its late arrival can hang a client that reads in a thread.
    context.num_tickets = 0
    try:
        # Without a password, OpenSSL would ask the terminal for one.
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        raise HandwireError(
            f"cannot use {settings.tls_cert} for TLS ({error.strerror}): --tls-cert and --tls-key take "
            "a PEM certificate and its unencrypted key"
        ) from None
    return context
