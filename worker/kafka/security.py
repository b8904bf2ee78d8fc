"""Opens every connection to a broker with the credentials as they are now, and says why one was refused.

aiokafka would keep its first password for ever, and report any failure as "unable to bootstrap".
"""

import ssl
import time
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.conn import create_conn

from worker.errors import UserError
from worker.kafka import credentials, mends
from worker.settings import Security


class _Attempt(NamedTuple):
    at: float
    refusal: str | None = None
    """A cause that trying again would not mend."""
    answered: bool = True


# The last attempt at each address. aiokafka connects in tasks of its own, which drop the error.
_attempts: dict[str, _Attempt] = {}


def options(security: Security) -> dict[str, Any]:
    """A client hands `ssl_context` on to each connection unseen. So it carries the settings, and no client a secret."""
    return {"ssl_context": security}


def raise_if_refused(since: float) -> None:
    """`since` is a reading of `time.monotonic`."""
    for attempt in _attempts.values():
        if attempt.at >= since and attempt.refusal:
            raise UserError(attempt.refusal)


def answered(since: float) -> bool:
    """Whether anything took a connection, if only to hang up."""
    return any(attempt.answered for attempt in _attempts.values() if attempt.at >= since)


async def _connect(host: str, port: int, **given: Any) -> Any:
    security = given.get("ssl_context")
    if not isinstance(security, Security):
        return await create_conn(host, port, **given)
    address = f"{host}:{port}"
    try:
        given |= {
            "security_protocol": security.protocol,
            "ssl_context": credentials.tls_context(security),
            "sasl_mechanism": security.mechanism,
            "sasl_plain_username": security.username,
            "sasl_plain_password": credentials.reveal(security.password),
        }
        connection = await create_conn(host, port, **given)
    except UserError as error:
        _attempts[address] = _Attempt(time.monotonic(), str(error))
        # Any other kind of error would end the client's background task, and with it the retries.
        raise errors.KafkaConnectionError(str(error)) from None
    except (OSError, errors.KafkaError) as error:
        hung_up = isinstance(error, ConnectionResetError | ssl.SSLError | errors.KafkaError)
        _attempts[address] = _Attempt(time.monotonic(), _refusal(error, address, security), hung_up)
        raise
    _attempts[address] = _Attempt(time.monotonic())
    return connection


def _refusal(error: BaseException, address: str, security: Security) -> str | None:
    # Under TLS 1.3 a client's certificate is refused after the handshake, as the cause of a closed connection.
    match error.__cause__ if isinstance(error.__cause__, ssl.SSLError) else error:
        case ssl.SSLCertVerificationError(verify_message=why) if "mismatch" in why:
            return (
                f"The certificate of the broker at {address} is for another host name. "
                "It must cover the names in --bootstrap-servers and in the broker's advertised.listeners."
            )
        case ssl.SSLCertVerificationError(verify_message=why):
            return f"The certificate of the broker at {address} is not trusted: {why}. Check --ssl-ca-location."
        case ssl.SSLError(reason=str(reason)) if "CERTIFICATE" in reason or "UNKNOWN_CA" in reason:
            what = "refuses this client's certificate" if security.certificate else "requires a client certificate"
            return f"The broker at {address} {what} ({reason}). Check --ssl-certificate-location."
        case errors.SaslAuthenticationFailed():
            # The broker's own text is left out: a custom login module could repeat what was sent.
            return (
                f"The broker at {address} refuses the {security.mechanism} login of {security.username!r}: "
                "wrong user name or password."
            )
        case errors.UnsupportedSaslMechanismError():
            return f"The broker at {address} does not offer {security.mechanism}. Check --sasl-mechanism."
        case errors.IllegalSaslStateError():
            return f"The broker at {address} takes no SASL login on that port. Check --security-protocol."
    return None


mends.connect_through(_connect)
