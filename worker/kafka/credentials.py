"""Reads passwords, keys and certificates.

An error names the setting and never its value, which may be a secret given where its path belongs.
"""

import ssl
from functools import lru_cache
from pathlib import Path

from worker.errors import UserError
from worker.settings import Secret, Security, named

_MOST_BYTES = 4 * 1024 * 1024


def reveal(secret: Secret | None) -> str | None:
    if secret is None:
        return None
    if isinstance(secret.source, Path):
        flag = f"{secret.flag}-file"
        text = _read(secret.source, flag).decode(errors="surrogateescape").removesuffix("\n").removesuffix("\r")
    else:
        flag, text = secret.flag, secret.source
    if not text or any(character in "\0\r\n" or "\ud800" <= character <= "\udfff" for character in text):
        raise UserError(f"{named(flag)} must give one line of UTF-8 text that is not empty.")
    return text


def tls_context(security: Security) -> ssl.SSLContext | None:
    """Always checks the broker's certificate and host name."""
    if not security.uses_tls:
        return None
    files = {
        "--ssl-ca-location": security.ca,
        "--ssl-certificate-location": security.certificate,
        "--ssl-key-location": security.key,
    }
    contents = hash(tuple(_read(path, flag) for flag, path in files.items() if path))
    return _context(security, contents, reveal(security.key_password))


@lru_cache(maxsize=1)
def _context(security: Security, contents: int, key_password: str | None) -> ssl.SSLContext:
    """Made again only when the files' `contents` change, since loading the system's authorities is slow."""
    try:
        context = ssl.create_default_context(cafile=security.ca)
    except OSError:
        raise UserError(f"{named('--ssl-ca-location')} holds no PEM certificate.") from None
    if security.certificate:
        try:
            # With no password at all, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(security.certificate, security.key, key_password or "")
        except (OSError, ValueError) as error:
            raise UserError(_unusable_key(security, error)) from None
    return context


def _unusable_key(security: Security, error: Exception) -> str:
    flag = "--ssl-key-location" if security.key else "--ssl-certificate-location"
    if getattr(error, "reason", None) in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
        return f"The key in {named(flag)} does not belong to the certificate."
    if (path := security.key or security.certificate) and b"ENCRYPTED" in _read(path, flag):
        return f"The key in {named(flag)} is encrypted, and --ssl-key-password is missing or wrong."
    return (
        f"{named('--ssl-certificate-location')} needs a PEM certificate, with its key there or in --ssl-key-location."
    )


def _read(path: Path, flag: str) -> bytes:
    try:
        # A pipe could be read only once, and every connection reads again.
        if path.exists() and not path.is_file():
            raise UserError(f"{named(flag)} must name a regular file.")
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise UserError(f"Can't read the file in {named(flag)}: {error.strerror}.") from None
    if len(content) > _MOST_BYTES:
        raise UserError(f"The file in {named(flag)} is over {_MOST_BYTES:,} bytes.")
    return content
