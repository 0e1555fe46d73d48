"""Asks a server what it is, and makes a new MongoDB a replica set."""

import http.client
import json
import re
import socket
import ssl
import struct
from base64 import b64encode
from contextlib import ExitStack, closing
from urllib.parse import unquote, urlsplit

TIMEOUT_SECONDS = 5
OP_MSG = 2013
MAX_REPLY_BYTES = 1 << 20
BAD_URL = "its URL cannot be read"


class NoAnswer(Exception):
    """The server did not say what it is. The message never quotes the URL."""


def mongodb(url: str) -> str:
    """Ask the URL's hosts in turn, until one answers."""
    match = re.fullmatch(r"mongodb://(?:[^/?]*@)?([^/?]+)[^?]*\??(.*)", url)
    if not match:
        raise NoAnswer("only a mongodb:// URL can be asked without a driver")
    hosts, options = match.groups()
    tls = not {"tls=true", "ssl=true"}.isdisjoint(options.lower().split("&"))
    reason = ""
    for host in hosts.split(","):
        try:
            reply = _mongodb_command("buildInfo", *_address(host, 27017), tls)
        except OSError as error:
            reason = error.strerror or str(error)
            continue
        if version := re.search(rb"\x02version\0.{4}([\w.+-]+)\0", reply, re.DOTALL):
            return f"MongoDB {version[1].decode()}"
        reason = "the reply holds no version"
    raise NoAnswer(reason)


def new_replica_set(url: str) -> str:
    """As `mongodb`, once the one server that the URL names is the primary of a set of its own."""
    name = mongodb(url)
    address = _address(urlsplit(url).netloc, 27017)
    try:
        if b"\x08isWritablePrimary\0\x01" in _mongodb_command("hello", *address, tls=False):
            return f"{name}, a replica set of one"
        _mongodb_command("replSetInitiate", *address, tls=False)
    except OSError as error:
        raise NoAnswer(error.strerror or str(error)) from None
    raise NoAnswer("it is not the primary")


def couchdb(url: str) -> str:
    """Read the welcome message."""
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
        case {"couchdb": _, "version": version}:
            return f"Apache CouchDB {version}"
    raise NoAnswer("the reply is not CouchDB's")


def postgres(url: str) -> str:
    """Start a session. A server says its version only after the login, which takes a driver."""
    match = re.fullmatch(r"postgres(?:ql)?://(?:([^:/?]*)[^/?]*@)?([^/?,]+).*", url)
    if not match:
        raise NoAnswer(BAD_URL)
    body = b"\0\3\0\0user\0" + unquote(match[1] or "postgres").encode() + b"\0\0"
    try:
        with socket.create_connection(_address(match[2], 5432), TIMEOUT_SECONDS) as peer:
            peer.sendall(struct.pack(">i", 4 + len(body)) + body)
            reply = peer.recv(MAX_REPLY_BYTES)
    except OSError as error:
        raise NoAnswer(error.strerror or str(error)) from None
    if not reply.startswith((b"R", b"E")) or b"C57P03\0" in reply:
        raise NoAnswer("it takes no connections yet")
    return "PostgreSQL"


def _address(host: str, default_port: int) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{host}")
        if parts.hostname and parts.hostname.encode("idna"):
            return parts.hostname, parts.port or default_port
    except ValueError:
        pass  # Its message quotes the text, which in a mistyped URL may be the password.
    raise NoAnswer(BAD_URL)


def _mongodb_command(name: str, host: str, port: int, tls: bool) -> bytes:
    """Send `{NAME: 1, $db: "admin"}`, encoded here to spare the user a Python driver."""
    fields = b"\x10" + name.encode() + b"\0\x01\0\0\0" + b"\x02$db\0\x06\0\0\0admin\0" + b"\0"
    body = struct.pack("<IBi", 0, 0, 4 + len(fields)) + fields
    with ExitStack() as stack:
        peer = stack.enter_context(socket.create_connection((host, port), TIMEOUT_SECONDS))
        if tls:
            context = ssl.create_default_context()
            peer = stack.enter_context(context.wrap_socket(peer, server_hostname=host))
        peer.sendall(struct.pack("<iiii", 16 + len(body), 1, 0, OP_MSG) + body)
        stream = stack.enter_context(peer.makefile("rb"))
        length = int.from_bytes(stream.read(4), "little")
        return stream.read(length - 4) if 4 < length <= MAX_REPLY_BYTES else b""
