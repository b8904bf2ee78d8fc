"""Certificates and keys, made afresh for each run."""

import trustme
from cryptography.hazmat.primitives import serialization

KEY_PASSWORD = "key-9f3b7c1e"


def _key(leaf, password=None):
    """As PKCS #8, the only form that Kafka reads."""
    key = serialization.load_pem_private_key(leaf.private_key_pem.bytes(), None)
    lock = serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
    return key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)


def write(folder):
    authority, other = trustme.CA(), trustme.CA()
    files = {"ca.pem": authority.cert_pem.bytes(), "other-ca.pem": other.cert_pem.bytes()}
    for name, leaf in {
        "broker": authority.issue_cert("127.0.0.1"),
        "client": authority.issue_cert("client.test"),
        "stranger": other.issue_cert("client.test"),
    }.items():
        certificate = leaf.cert_chain_pems[0].bytes()
        files |= {
            f"{name}.crt": certificate,
            f"{name}.key": _key(leaf),
            f"{name}-locked.key": _key(leaf, KEY_PASSWORD),
            f"{name}.pem": _key(leaf) + certificate,
        }
    for name, content in files.items():
        (folder / name).write_bytes(content)
