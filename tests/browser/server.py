"""JupyterLab on the loopback interface, started by `varred start`, with settings of its own."""

import contextlib
import json
import os
import secrets
import signal
import subprocess
import sys
import time
from urllib.request import ProxyHandler, Request, build_opener

_SETTINGS = {
    # Every cell is drawn, on the screen or not.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@contextlib.contextmanager
def jupyterlab(folder, home):
    """Yields the server's address and its token."""
    token = secrets.token_hex()
    config = {
        "ServerApp": {"ip": "127.0.0.1", "port": 0, "allow_root": True},
        "IdentityProvider": {"token": token},
        "LabApp": {"open_browser": False, "expose_app_in_browser": True, "extension_manager": "readonly"},
    }
    (home / "jupyter_server_config.json").write_text(json.dumps(config))
    for plugin, settings in _SETTINGS.items():
        path = home / "lab" / "user-settings" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(settings))
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | dict.fromkeys(folders, str(home)) | {"VARRED_STATIC": ""}
    command = [sys.executable, "-m", "autograder", "start", str(folder)]
    with (home / "log").open("w") as log:
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log, start_new_session=True)
    try:
        yield _wait_until_up(process, home), token
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)
        process.wait()


def _wait_until_up(process, home):
    deadline = time.monotonic() + 300
    while process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.3)
        for path in home.glob("jpserver-*.json"):
            with contextlib.suppress(OSError, ValueError):
                url = json.loads(path.read_text())["url"]
                build_opener(ProxyHandler({})).open(Request(f"{url}api")).close()
                return url
    raise RuntimeError(f"JupyterLab did not start:\n{(home / 'log').read_text()}")
