"""A session with the broker that is renewed for ever, and says once why it is down."""

import contextlib
import logging
import select
import socket
import ssl
import threading
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from ..api import limits
from ..api.retry import Backoff
from ..config.broker import Broker

#: MQTT 5 can ask the broker not to send what would only be dropped, after being read whole.
LARGEST_PACKET = 4 * limits.PAYLOAD_BYTES
READS_PER_TURN = 256

log = logging.getLogger(__name__)


class Connection:
    """Only its own thread touches paho. Others change a subclass's state and call `wake`.

    Each session gets a new client, so paho's own queue never sends anything twice or late.
    """

    def __init__(self, broker: Broker, client_id: str, purpose: str) -> None:
        self.broker, self._client_id, self._purpose = broker, client_id, purpose
        self.is_connected = False
        #: Why it is not connected.
        self.problem = ""
        self._refusal = ""
        #: The problems that were logged since a session last lasted.
        self._reported: set[str] = set()
        self._has_news = True
        self._stopping = threading.Event()
        self._waker, self._woken = socket.socketpair()
        self._waker.setblocking(False)
        self.thread = threading.Thread(target=self._run, name=f"mqtt {purpose}", daemon=True)

    def prepare(self, client: paho.Client) -> None:
        """Set up a new session's client, before it connects."""

    def work(self, client: paho.Client) -> None:
        """Called while connected: after each `wake`, each burst of packets, and every second."""

    def disconnected(self, problem: str) -> None:
        """The session has ended, or could not begin."""

    def wake(self) -> None:
        with contextlib.suppress(OSError):
            self._waker.send(b".")

    def stop(self) -> None:
        self._stopping.set()
        self.wake()
        if self.thread.is_alive():
            self.thread.join(1.0)
        self._waker.close()
        self._woken.close()

    def _run(self) -> None:
        backoff = Backoff()
        while not self._stopping.is_set():
            self._refusal, client = "", self._new_client()
            try:
                self._connect(client)
                problem = self._describe(self._serve(client))
            except Exception as error:
                log.debug("the connection failed", exc_info=True)
                problem = _explain(error)
            if connection := client.socket():
                connection.close()
            if self.is_connected and backoff.has_lasted:
                self._reported.clear()
            self.is_connected = False
            if self._stopping.is_set():
                return
            if problem not in self._reported:
                self._reported.add(problem)
                self._has_news = True
                log.warning("broker %s (%s): %s; trying again", self.broker, self._purpose, problem)
            self.problem = problem
            self.disconnected(problem)
            self._stopping.wait(backoff.next_pause())

    def _connect(self, client: paho.Client) -> None:
        broker, properties = self.broker, None
        if broker.table.version == "5":
            properties = Properties(PacketTypes.CONNECT)
            properties.MaximumPacketSize = LARGEST_PACKET
        client.connect(broker.host, broker.port, broker.table.keepalive, properties=properties)

    def _new_client(self) -> paho.Client:
        version = paho.MQTTv5 if self.broker.table.version == "5" else paho.MQTTv311
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            protocol=version,
            reconnect_on_failure=False,
        )
        if self.broker.username:
            client.username_pw_set(self.broker.username, self.broker.password)
        if self.broker.tls:
            client.tls_set_context(self.broker.tls)
        client.on_connect = self._on_connect
        self.prepare(client)
        return client

    def _serve(self, client: paho.Client) -> MQTTErrorCode:
        connection: Any = client.socket()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        decrypted = getattr(connection, "pending", lambda: 0)
        readable, anything, woken = select.poll(), select.poll(), self._woken.fileno()
        readable.register(connection, select.POLLIN)
        anything.register(woken, select.POLLIN)
        while not self._stopping.is_set():
            if self.is_connected:
                self.work(client)
            if client.want_write() and (code := client.loop_write()):
                return code
            if client.socket() is None:
                return paho.MQTT_ERR_CONN_LOST
            if client.loop_misc() or client.socket() is None:
                return paho.MQTT_ERR_KEEPALIVE
            anything.register(connection, select.POLLIN | select.POLLOUT * client.want_write())
            ready = dict(anything.poll(0 if decrypted() else 1000))
            if ready.pop(woken, 0):
                self._woken.recv(4096)
            for _ in range(READS_PER_TURN if ready or decrypted() else 0):
                if client.loop_read() or client.socket() is None:
                    return paho.MQTT_ERR_CONN_LOST
                if not (readable.poll(0) or decrypted()):
                    break
        if self.may_leave_quietly():
            client.disconnect()
        return paho.MQTT_ERR_SUCCESS

    def may_leave_quietly(self) -> bool:
        """Whether to say goodbye on stopping, which cancels the last will."""
        return True

    def _describe(self, code: MQTTErrorCode) -> str:
        if self._refusal:
            return self._refusal
        if code == paho.MQTT_ERR_KEEPALIVE:
            return "it has stopped answering"
        if self.is_connected:
            return "the connection was lost (as also happens if another agent has the same name)"
        return "it did not accept the session; check TLS, the client certificate and `version`"

    def _on_connect(self, client: Any, data: Any, flags: Any, reason: ReasonCode, _: Any) -> None:
        if reason.is_failure:
            is_login = str(reason) in ("Not authorized", "Bad user name or password")
            hint = "; check the username and password" if is_login else ""
            self._refusal = f"it refused the connection: {reason}{hint}"
            return
        if self._has_news:
            log.info("connected to the broker %s (%s)", self.broker, self._purpose)
        self.is_connected, self.problem, self._has_news = True, "", False


def _explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted: {error.verify_message}; check ca_file and the host"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed: {error.reason or error}; check the port and the client certificate"
    if isinstance(error, ConnectionRefusedError):
        return "nothing is listening there"
    return (error.strerror or str(error)) if isinstance(error, OSError) else repr(error)
