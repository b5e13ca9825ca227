"""A starting agent, a second one and the command line, on one store and one control socket."""

import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from edge_agent.cli.agent_client import reach
from edge_agent.daemon.commands import control_socket, trusted_users
from edge_agent.store.store import Store

STREAM = '[[stream]]\nname = "p"\ntopic = "p"\n'
STRANGER = 54_321


def test_an_agent_waits_for_a_command_and_later_commands_wait_for_the_agent(rig):
    (rig.folder / "test").mkdir()
    with ThreadPoolExecutor() as pool, closing(Store(rig.folder / "test/state", 10)) as held:
        daemon = rig.daemon(rig.broker(), STREAM)
        daemon.wait_for_log("waiting for another edge-agent command")
        assert daemon.stop() == 0
        daemon.start()
        daemon.wait_for_log("waiting for another edge-agent command", 2)
        status = pool.submit(reach, daemon.config, {})
        held.close()
        assert status.result()["is_running"]
    # Under systemd, a second agent does not give the status that would stop it for good.
    second = subprocess.run(
        [sys.executable, "-m", "edge_agent", "run", daemon.config],
        env=os.environ | {"NOTIFY_SOCKET": str(rig.folder / "systemd")},
        capture_output=True,
        timeout=30,
    )
    assert second.returncode == os.EX_TEMPFAIL and b"another edge-agent" in second.stderr


@pytest.mark.parametrize("who", ["stranger", "service", "root"])
def test_the_command_line_checks_who_listens(tmp_path, monkeypatch, who):
    (config := tmp_path / "a.toml").write_text(STREAM)
    user, me = 0 if who == "root" else STRANGER, os.geteuid()
    if who == "service":
        monkeypatch.setattr(trusted_users, "SERVICE_USER", trusted_users.name_of(STRANGER))
    with socket.socket(socket.AF_UNIX) as listener, ThreadPoolExecutor() as pool:
        listener.bind(control_socket._address(config))
        if me == 0:
            os.seteuid(user)
        else:  # Only root can listen as another user.
            monkeypatch.setattr(control_socket, "_peer", lambda _: (user, os.getpid()))
        try:
            listener.listen()
        finally:
            os.seteuid(me)
        answer = pool.submit(control_socket.ask, config, {})
        with listener.accept()[0] as connection:
            if request := connection.recv(100):
                connection.sendall(b'{"ok": true}\n')
        if who == "stranger":
            assert request == b"" and f"of the user {STRANGER}" in str(answer.exception())
        else:
            assert answer.result() == {"ok": True}


def test_the_service_is_known_by_its_cgroup():
    assert trusted_users.SERVICE_CGROUP.search("0::/system.slice/edge-agent.service\n")
    own = "0::/user.slice/user-1000.slice/user@1000.service/system.slice/edge-agent.service\n"
    assert not trusted_users.SERVICE_CGROUP.search(own)
