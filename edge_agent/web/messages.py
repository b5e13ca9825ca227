"""A request and its response, apart from how they travel."""

import json
from collections.abc import Mapping
from email.message import Message
from http import HTTPStatus
from typing import NamedTuple


class Request(NamedTuple):
    #: As it was sent, and so still quoted.
    path: str
    query: Mapping[str, str]
    headers: Message
    #: The address that it came from.
    client: str
    body: bytes = b""


class Response(NamedTuple):
    text: str
    kind: str = "text/plain"
    status: HTTPStatus = HTTPStatus.OK
    headers: Mapping[str, str] = {}


def as_json(data: object) -> Response:
    return Response(json.dumps(data, separators=(",", ":")), "application/json")


def refusal(status: HTTPStatus, why: str) -> Response:
    return Response(f"{why}\n", status=status)
