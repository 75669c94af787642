"""Real OSRM and Valhalla servers on loopback, and the maps that they route on."""

import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pytest

MAPS = "liechtenstein", "baltimore"


def map_file(name, suffix):
    instances = os.environ.get("CWG_INSTANCES")
    path = Path(instances or "").resolve().parent / "maps" / (name + suffix)
    if not (instances and path.exists()):
        pytest.skip(f"There is no maps/{path.name} beside CWG_INSTANCES.")
    return path


def addresses(name):
    """Longitudes and latitudes."""
    table = np.genfromtxt(map_file(name, ".csv"), delimiter=",", names=True)
    return np.column_stack([table["lon"], table["lat"]])


def _engines():
    if not (folder := os.environ.get("CWG_ROAD_ENGINES")):
        pytest.skip("Set CWG_ROAD_ENGINES to a folder that .ci/road-engines filled.")
    return Path(folder).resolve()


def _run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, **options).stdout


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def _serving(command, port):
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as server:
        try:
            for _ in range(600):
                assert server.poll() is None, f"{command[0]} ended at its start"
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def osrm(name, folder, profile="car", limit=100):
    """A context that gives the server's URL."""
    (home,) = _engines().glob("lib/*/site-packages/osrm")
    source = shutil.copy(map_file(name, ".osm.pbf"), folder / "map.osm.pbf")
    _run(
        home / "bin/osrm-extract", "-p", home / f"share/profiles/{profile}.lua", source
    )
    _run(home / "bin/osrm-contract", graph := folder / "map.osrm")
    port = _free_port()
    command = home / "bin/osrm-routed", "-i", "127.0.0.1", "-p", str(port), graph
    return _serving([*command, "--max-table-size", str(limit)], port)


def valhalla(name, folder, **limits):
    (home,) = _engines().glob("lib/*/site-packages/valhalla")
    source, port = map_file(name, ".osm.pbf"), _free_port()
    (folder / "tiles").mkdir()
    defaults = "from valhalla import get_config; import json, sys;"
    defaults += "print(json.dumps(get_config('', sys.argv[1])))"
    config = json.loads(
        _run(_engines() / "bin/python", "-c", defaults, folder / "tiles")
    )
    config["httpd"]["service"] |= {
        "listen": f"tcp://127.0.0.1:{port}",
        "loopback": f"ipc://{folder}/loopback",
        "interrupt": f"ipc://{folder}/interrupt",
    }
    config["service_limits"]["auto"] |= limits
    for stage in "loki", "thor", "odin", "meili":
        config[stage]["service"]["proxy"] = f"ipc://{folder}/{stage}"
    (path := folder / "valhalla.json").write_text(json.dumps(config))
    _run(home / "bin/valhalla_build_tiles", "-c", path, source)
    return _serving([home / "bin/valhalla_service", path, "2"], port)


@contextmanager
def started_on_demand(folders):
    """Gives a function from an engine's name and a map's name to a server's URL."""
    with ExitStack() as stack:

        @cache
        def url_of(kind, name, **options):
            start = {"OSRM": osrm, "Valhalla": valhalla}[kind]
            return stack.enter_context(start(name, folders.mktemp("map"), **options))

        yield url_of
