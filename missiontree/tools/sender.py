"""A client of a running mission's HTTP API."""

from __future__ import annotations

import http.client
import json
from typing import Any
from urllib.parse import parse_qs, urlsplit

from missiontree.core.errors import InputError, RunFault

_PATIENCE = 10.0  # s


class Sender:
    """It goes straight to the address: no proxy sees the token, and no redirect is followed."""

    def __init__(self, address: str, token: str | None) -> None:
        try:
            parts = urlsplit(address if "//" in address else f"//{address}")
            self._host, self._port = parts.hostname or "", parts.port
        except ValueError as error:
            raise InputError.at("--to", f"this is no address: {error}") from None
        if parts.scheme not in ("", "http") or not self._host:
            raise InputError.at("--to", "give the address that the run printed, which begins with http://")
        self._name = parts.netloc
        self._token = token or parse_qs(parts.query).get("token", [""])[0]
        if not (self._token and self._token.isascii() and self._token.isprintable()):
            raise InputError.at("--to", "give the whole address, with its token, or add --token-file")

    def request(self, method: str, path: str, body: Any = None) -> Any:
        """Raises InputError for a refusal, and RunFault where the run cannot be reached."""
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
        try:
            connection = http.client.HTTPConnection(self._host, self._port, timeout=_PATIENCE)
            try:
                connection.request(method, f"/v1/{path}", None if body is None else json.dumps(body), headers)
                response = connection.getresponse()
                content = response.read()
            finally:
                connection.close()
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "strerror", None) or str(error)
            fix = "is the mission running with --view or --listen?"
            raise RunFault("unreachable", f"{self._name}: {cause}; {fix}") from None
        try:
            answer = json.loads(content)
            message = answer["message"] if response.status >= 300 else ""
        except (ValueError, KeyError, TypeError):
            answer, message = None, content[:200].decode(errors="replace") or response.reason
        if message:
            raise InputError.at("refused", message)
        return answer
