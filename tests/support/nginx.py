"""nginx on loopback, in a folder of its own."""

import os
from pathlib import Path

from tests.support.programs import Program, free_port, need

SHIPPED = Path(__file__).parents[2] / "deploy" / "nginx.conf"


def start_nginx(folder, http_block, port, workers=1):
    """Start nginx with `http_block` as its configuration, and wait for `port` to open."""
    temporary = "".join(
        f"{kind}_temp_path {folder}/{kind};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    user = "user root;" if os.geteuid() == 0 else ""  # or its workers could not enter the folder
    file = folder / f"nginx-{port}.conf"
    file.write_text(
        f"{user} daemon off; worker_processes {workers}; pid {file}.pid;\n"
        "events { worker_connections 768; }\n"  # as on Debian
        f"http {{ access_log off; {temporary}\n{http_block}\n}}"
    )
    return Program((need("nginx"), "-e", "stderr", "-c", file), port, folder)


def start_shipped_cache(folder, *upstream_ports, workers=1):
    """Start nginx with the shipped configuration, changing only its addresses and its folders."""
    port, text = free_port(), SHIPPED.read_text()
    for old, new in {
        "/var/lib/nginx/hxri": f"{folder}/nginx-cache",
        "/var/log/nginx/hxri.log": f"{folder}/hxri.log",
        "listen [::]:80;": "",
        "listen 80;": f"listen 127.0.0.1:{port};",
        "server 127.0.0.1:8000;": "".join(f"server 127.0.0.1:{p};" for p in upstream_ports),
    }.items():
        assert old in text
        text = text.replace(old, new)
    return start_nginx(folder, text, port, workers)
