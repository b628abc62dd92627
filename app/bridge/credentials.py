"""The bridge's certificate, key and password."""

import os
import socket
from dataclasses import dataclass, field
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.x509.oid import ExtendedKeyUsageOID

from app.bridge.config import OpcUa, Security
from app.bridge.errors import BridgeError

PASSWORD_VARIABLE = "RTO_OPCUA_PASSWORD"
KEY_PASSWORD_VARIABLE = "RTO_OPCUA_KEY_PASSWORD"
_VALID_DAYS = 5 * 365
_DER = serialization.Encoding.DER


@dataclass(frozen=True)
class Certificates:
    """All as DER."""

    application_uri: str
    own: bytes
    server: bytes
    private_key: bytes = field(repr=False)


def password(settings: OpcUa) -> str | None:
    if settings.username and not os.environ.get(PASSWORD_VARIABLE):
        raise BridgeError(f"Put the password of {settings.username} in the variable {PASSWORD_VARIABLE}.")
    return os.environ[PASSWORD_VARIABLE] if settings.username else None


def create_if_missing(security: Security) -> bool:
    """Make a self-signed pair when neither file is there. Nothing is ever replaced: the DCS trusts the old one."""
    if security.certificate.exists() or security.private_key.exists():
        return False
    host = socket.gethostname()
    key = cert_gen.generate_private_key()
    names = [x509.UniformResourceIdentifier(f"urn:{host}:rto-supervisor:bridge"), x509.DNSName(host)]
    certificate = cert_gen.generate_self_signed_app_certificate(
        key, "rto-supervisor bridge", {}, names, [ExtendedKeyUsageOID.CLIENT_AUTH], _VALID_DAYS
    )
    encoding = serialization.Encoding.PEM if security.certificate.suffix.lower() == ".pem" else _DER
    try:
        for path in (security.certificate, security.private_key):
            path.parent.mkdir(parents=True, exist_ok=True)
        security.private_key.touch(mode=0o600, exist_ok=False)
        security.private_key.write_bytes(cert_gen.dump_private_key_as_pem(key))
        security.certificate.write_bytes(certificate.public_bytes(encoding))
    except OSError as error:
        raise BridgeError(f"Cannot write {error.filename}: {error.strerror}.") from None
    return True


def load(security: Security) -> Certificates:
    own = _certificate(security.certificate, "Restore it, or remove the key to have a new pair made.")
    server = _certificate(security.server_certificate, "Export the OPC UA server's certificate to this file.")
    key = _private_key(security.private_key)
    if key.public_key() != own.public_key():
        raise BridgeError(f"{security.private_key} is not the key of {security.certificate}. Give a matching pair.")
    try:
        names = own.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
    except (x509.ExtensionNotFound, IndexError):
        raise BridgeError(f"{security.certificate} names no application URI, which OPC UA needs. Reissue it.") from None
    plain_key = key.private_bytes(_DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return Certificates(uri, own.public_bytes(_DER), server.public_bytes(_DER), plain_key)


def _certificate(path: Path, mend: str) -> x509.Certificate:
    try:
        data = path.read_bytes()
        return x509.load_pem_x509_certificate(data) if b"-----BEGIN" in data else x509.load_der_x509_certificate(data)
    except OSError as error:
        raise BridgeError(f"Cannot read {path}: {error.strerror}. {mend}") from None
    except ValueError:
        raise BridgeError(f"{path} is not a PEM or DER certificate. {mend}") from None


def _private_key(path: Path) -> RSAPrivateKey:
    try:
        data = path.read_bytes()
        read = serialization.load_pem_private_key if b"-----BEGIN" in data else serialization.load_der_private_key
        key = read(data, os.environ.get(KEY_PASSWORD_VARIABLE, "").encode() or None)
    except OSError as error:
        raise BridgeError(f"Cannot read {path}: {error.strerror}.") from None
    except (TypeError, ValueError):
        mend = f"Give a PEM or DER key, with its password, if it has one, in {KEY_PASSWORD_VARIABLE}."
        raise BridgeError(f"Cannot open {path}. {mend}") from None
    if not isinstance(key, RSAPrivateKey):
        raise BridgeError(f"{path} is not an RSA key, which these security policies need.")
    return key
