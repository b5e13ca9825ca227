"""Turns the `[mqtt]` table into all that a connection needs, reading the files that it names."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

from ..api.errors import SettingError
from ..common.error_words import suggest
from .tables import MqttTable, StatusPageTable

if TYPE_CHECKING:
    import ssl

PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883, "ws": 80, "wss": 443}
SECURE, WEBSOCKETS = ("mqtts", "ssl", "wss"), ("ws", "wss")
TLS_KEYS = ("ca_file", "cert_file", "key_file")


@dataclass(frozen=True)
class Broker:
    table: MqttTable
    host: str
    port: int
    username: str | None
    password: str | None = field(repr=False)
    tls: "ssl.SSLContext | None" = field(compare=False)
    #: Of the TLS files, so that a reload notices a renewed certificate.
    tls_digest: int
    #: Set if it is reached over websockets.
    path: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def resolve_broker(table: MqttTable, folder: Path) -> Broker:
    # No message here quotes the URL, which may hold a password.
    try:
        url = urlsplit(table.url)
        host, port = url.hostname, url.port
        (host or "").encode("idna")
    except ValueError:
        raise SettingError("url", "has a bad host or port; write mqtt://host:1883") from None
    is_web = url.scheme in WEBSOCKETS
    if "://" not in table.url or not host or port == 0 or (url.path.strip("/") and not is_web):
        reason = "must look like mqtt://host:1883, mqtts://host:8883 or wss://host:443/mqtt"
        raise SettingError("url", reason)
    if url.scheme not in PORTS:
        raise SettingError(
            "url", f"has an unknown scheme; {suggest(url.scheme, ['mqtt', 'mqtts', *WEBSOCKETS])}"
        )
    secure = url.scheme in SECURE
    for key in TLS_KEYS:
        if getattr(table, key) and not secure:
            raise SettingError(key, "needs TLS; start the url with mqtts:// or wss://")
    username = table.username or unquote(url.username or "") or None
    password = password_of(table, folder) or unquote(url.password or "") or None
    if password and not username:
        raise SettingError("username", "is needed with a password")
    tls = _tls(table, folder) if secure else None
    files = tuple(_readable(table, k, folder).read_bytes() for k in TLS_KEYS if getattr(table, k))
    path = (url.path or "/mqtt") + f"?{url.query}" * bool(url.query) if is_web else None
    port = port or PORTS[url.scheme]
    return Broker(table, host, port, username, password, tls, hash(files), path)


def password_of(table: MqttTable | StatusPageTable, folder: Path) -> str | None:
    given = [key for key in ("password", "password_env", "password_file") if getattr(table, key)]
    if len(given) > 1:
        raise SettingError(given[1], f"cannot go with {given[0]}")
    if table.password_env:
        if not os.environ.get(table.password_env):
            raise SettingError("password_env", f"the variable {table.password_env} is not set")
        return os.environ[table.password_env]
    if table.password_file:
        try:
            return _readable(table, "password_file", folder).read_text("utf-8-sig").rstrip("\r\n")
        except UnicodeDecodeError:
            raise SettingError("password_file", "is not UTF-8 text") from None
    return table.password


def _readable(table: MqttTable | StatusPageTable, key: str, folder: Path) -> Path:
    path: Path = folder / os.path.expandvars(getattr(table, key))
    try:
        path.open("rb").close()
    except OSError as error:
        raise SettingError(key, f"cannot read {path}: {error.strerror}") from None
    return path


def _tls(table: MqttTable, folder: Path) -> "ssl.SSLContext":
    import ssl

    ca, cert, key = (getattr(table, k) and _readable(table, k, folder) for k in TLS_KEYS)
    if key and not cert:
        raise SettingError("cert_file", "is needed with key_file")
    try:
        context = ssl.create_default_context(cafile=ca)
    except ssl.SSLError:
        raise SettingError("ca_file", "holds no PEM certificate") from None
    # From Python 3.13 on it demands extensions that home-made authorities lack. The chain and the
    # host name are checked all the same.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if not table.verify:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    try:
        if cert:
            context.load_cert_chain(cert, key, password="")
    except ssl.SSLError:
        reason = "must be a PEM certificate whose key, with no passphrase, is in it or in key_file"
        raise SettingError("cert_file", reason) from None
    return context
