"""The planner's server, on loopback."""

import contextlib
import http.client
import json
import os
import re
import site
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest

COMMAND = (
    "from commensurate_ssd._cli import main; raise SystemExit(main(['app', '--port={port}', '--no-browser']))"
)
IMPATIENT = (
    "import webbrowser; from commensurate_ssd._cli.server import serve; "
    "webbrowser.open = lambda page: print('opened', page, flush=True); "
    "serve({port}, open_browser=True, idle_seconds=3)"
)


def eventually(check):
    for _ in range(600):
        if found := check():
            return found
        time.sleep(0.2)
    pytest.fail("it never happened")


@contextlib.contextmanager
def planner(folder, script=COMMAND, **variables):
    """Start the server, and give the address that it prints."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        command = [sys.executable, "-c", script.format(port=probe.getsockname()[1])]
    log = folder / "server.log"

    def address():
        assert server.poll() is None, log.read_text()
        return re.search(r"(http://127\.0\.0\.1:\d+/\?token=\w+)\s", log.read_text())

    with (
        log.open("w") as output,
        subprocess.Popen(
            command, cwd=folder, env=os.environ | variables, stdout=output, stderr=output
        ) as server,
    ):
        try:
            yield eventually(address)[1]
        finally:
            server.terminate()
    # Windows ends a process at once, with code 1, where other systems ask it to stop.
    assert server.returncode == (1 if os.name == "nt" else 0), log.read_text()


def get(address, path, **headers):
    with contextlib.closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=120)) as connection:
        connection.request("GET", path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


@pytest.mark.slow
def test_a_kernel_starts_only_for_the_token_and_this_host(tmp_path):
    with planner(tmp_path) as address:
        token = "/?" + urlsplit(address).query
        assert get(address, "/")[0] == get(address, "/?token=wrong")[0] == 302
        assert get(address, token, Host="planner.invalid")[0] == 403
        assert not re.search(r'(href|src)="(https?:)?//', get(address, "/login")[1])
        assert "Kernel started" not in (tmp_path / "server.log").read_text()
        assert get(address, token, Host="localhost")[0] == 200
        assert "Kernel started" in (tmp_path / "server.log").read_text()


@pytest.mark.slow
def test_the_browser_is_given_the_token_and_an_abandoned_kernel_ends(tmp_path):
    with planner(tmp_path, IMPATIENT) as address:
        opened = eventually(lambda: re.search(r"opened (\S+)\n", (tmp_path / "server.log").read_text()))[1]
        assert address in Path(url2pathname(urlsplit(opened).path)).read_text()
        token = "?" + urlsplit(address).query
        kernel = re.search(r'"kernelId": "([\w-]+)"', get(address, f"/{token}")[1])[1]
        eventually(lambda: get(address, f"/api/kernels/{kernel}{token}")[0] == 404)
        assert re.search(f"Culling .*{kernel}", (tmp_path / "server.log").read_text())


def hostile_settings(home):
    """Fill a home folder with settings that would each spoil the planner, and give the variables to match."""
    code = f"open({str(home / 'obeyed')!r}, 'w').close()"
    stale = json.dumps({"argv": [str(home / "gone")], "display_name": "Stale", "language": "python"})
    extension = {"name": "theirs", "version": "1.0.0", "jupyterlab": {"_build": {"load": "obeyed.js"}}}
    files = {"token": "", "startup.py": code}
    for config in (".jupyter", ".local/etc/jupyter", "config"):
        files[f"{config}/voila.json"] = json.dumps({"Voila": {"token": "", "base_url": "/obeyed/"}})
        files[f"{config}/voila.py"] = code
        files[f"{config}/labconfig/page_config.json"] = json.dumps({"obeyed": True})
    for data in (".local/share/jupyter", "data"):
        files[f"{data}/kernels/python3/kernel.json"] = files[f"{data}/kernels/planner/kernel.json"] = stale
        files[f"{data}/voila/templates/lab/index.html.j2"] = "obeyed"
        files[f"{data}/voila/templates/lab/conf.json"] = json.dumps(
            {"base_template": "base", "traitlet_configuration": {"theme": "obeyed"}}
        )
        files[f"{data}/labextensions/theirs/package.json"] = json.dumps(extension)
    for ipython in (".ipython", "ipython"):
        files[f"{ipython}/profile_default/ipython_config.py"] = code
        files[f"{ipython}/profile_default/startup/first.py"] = code
    for name, text in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text, encoding="utf-8")
    places = {
        "HOME": "",
        "USERPROFILE": "",
        "JUPYTER_CONFIG_PATH": "config",
        "JUPYTER_PATH": "data",
        "JUPYTER_TOKEN_FILE": "token",
        "IPYTHONDIR": "ipython",
        "PYTHONSTARTUP": "startup.py",
    }
    return {name: str(home / place) for name, place in places.items()} | {
        "JUPYTER_TOKEN": "theirs",
        "JUPYTER_PREFER_ENV_PATH": "0",
        "JUPYTER_DEFAULT_PROVISIONER_NAME": "gone",
        # The packages may be installed under the real home.
        "PYTHONUSERBASE": site.getuserbase(),
    }


@pytest.mark.slow
def test_the_users_jupyter_settings_are_not_obeyed(tmp_path):
    home = tmp_path / "home"
    # Outside a virtual environment, Jupyter also searches the folder of `pip install --user`.
    script = "import os, site; site.ENABLE_USER_SITE = True; "
    script += "site.USER_BASE = os.path.abspath('home/.local'); " + COMMAND
    with planner(tmp_path, script, **hostile_settings(home)) as address:
        assert [get(address, path)[0] for path in ("/", "/?token=", "/?token=theirs")] == [302] * 3
        status, page = get(address, "/?" + urlsplit(address).query)
        assert status == 200 and "application/vnd.jupyter.widget-view+json" in page
        assert "obeyed" not in page and not (home / "obeyed").exists()
