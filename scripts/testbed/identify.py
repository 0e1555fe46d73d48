"""Asks a server what it is."""

import http.client
import json
import re
import socket
import ssl
import struct
from base64 import b64encode
from contextlib import ExitStack, closing
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

TIMEOUT_SECONDS = 5
OP_MSG = 2013
MAX_REPLY_BYTES = 1 << 20
BAD_URL = "its URL cannot be read"


class NoAnswer(Exception):
    """The server did not say what it is. The message never quotes the URL."""


@dataclass(frozen=True)
class Identity:
    name: str
    standin: bool = False


def mongodb(url: str) -> Identity:
    """Ask the URL's hosts in turn, until one answers."""
    match = re.fullmatch(r"mongodb://(?:[^/?]*@)?([^/?]+)[^?]*\??(.*)", url)
    if not match:
        raise NoAnswer("only a mongodb:// URL can be asked without a driver")
    hosts, options = match.groups()
    tls = not {"tls=true", "ssl=true"}.isdisjoint(options.lower().split("&"))
    reason = ""
    for host in hosts.split(","):
        try:
            return Identity(f"MongoDB {_mongodb_version(*_address(host, 27017), tls)}")
        except OSError as error:
            reason = error.strerror or str(error)
    raise NoAnswer(reason)


def couchdb(url: str) -> Identity:
    """Read the welcome message, which also tells the stand-in from CouchDB."""
    match = re.fullmatch(r"couchdb(\+https)?://(?:([^/?]*)@)?([^/?]+).*", url)
    if not match:
        raise NoAnswer(BAD_URL)
    tls, credentials, host = match.groups()
    connect = http.client.HTTPSConnection if tls else http.client.HTTPConnection
    headers = {}
    if credentials:
        headers["Authorization"] = f"Basic {b64encode(unquote(credentials).encode()).decode()}"
    address = _address(host, 443 if tls else 5984)
    try:
        with closing(connect(*address, timeout=TIMEOUT_SECONDS)) as connection:
            connection.request("GET", "/", headers=headers)
            response = connection.getresponse()
            if response.status != http.client.OK:
                raise NoAnswer(f"HTTP status {response.status}")
            welcome = json.loads(response.read(MAX_REPLY_BYTES))
    except OSError as error:
        raise NoAnswer(error.strerror or str(error)) from None
    except (http.client.HTTPException, ValueError):
        welcome = None
    match welcome:
        case {"express-pouchdb": _, "version": version}:
            name = f"the PouchDB stand-in (express-pouchdb {version}), which is not CouchDB"
            return Identity(name, standin=True)
        case {"couchdb": _, "version": version}:
            return Identity(f"Apache CouchDB {version}")
    raise NoAnswer("the reply is not CouchDB's")


def _address(host: str, default_port: int) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{host}")
        if parts.hostname and parts.hostname.encode("idna"):
            return parts.hostname, parts.port or default_port
    except ValueError:
        pass  # Its message quotes the text, which in a mistyped URL may be the password.
    raise NoAnswer(BAD_URL)


def _mongodb_version(host: str, port: int, tls: bool) -> str:
    """Send `{buildInfo: 1, $db: "admin"}`, encoded here to spare the user a Python driver."""
    fields = b"\x10buildInfo\0\x01\0\0\0" + b"\x02$db\0\x06\0\0\0admin\0" + b"\0"
    body = struct.pack("<IBi", 0, 0, 4 + len(fields)) + fields
    with ExitStack() as stack:
        peer = stack.enter_context(socket.create_connection((host, port), TIMEOUT_SECONDS))
        if tls:
            context = ssl.create_default_context()
            peer = stack.enter_context(context.wrap_socket(peer, server_hostname=host))
        peer.sendall(struct.pack("<iiii", 16 + len(body), 1, 0, OP_MSG) + body)
        stream = stack.enter_context(peer.makefile("rb"))
        length = int.from_bytes(stream.read(4), "little")
        reply = stream.read(length - 4) if 4 < length <= MAX_REPLY_BYTES else b""
    version = re.search(rb"\x02version\0.{4}([\w.+-]+)\0", reply, re.DOTALL)
    if not version:
        raise NoAnswer("the reply holds no version")
    return version[1].decode()
