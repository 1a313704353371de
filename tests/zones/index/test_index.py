"""Whatever happens to the index costs time, and never a name."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from filelock import FileLock

from hxri import ConfigError
from hxri.zones.index import building, storage
from tests.support.documents import OTHER, PAGE
from tests.support.programs import HXRI, wait_until

FIRST = f'names.a = "{PAGE}"'
SECOND = f'names.a.inactive = true\nnames.b = "{OTHER}"'
LARGE = "[names]\n" + "".join(f'n{n} = "{PAGE}/{"x" * 400}/{n}"\n' for n in range(1500))


def only_index(folder):
    (path,) = folder.glob("*.sqlite")
    return path


def lose(path):
    shutil.rmtree(path.parent)


def empty(path):
    path.write_bytes(b"")


def overwrite(path):
    path.write_bytes(path.read_bytes().replace(b"example", b"exaMple"))


def rot(path):
    """Damage that leaves the file's size and time as they were."""
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b'"label"', b"garbage"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def block(path):
    shutil.rmtree(path.parent)
    path.parent.write_text("not a folder")


MISHAPS = [lose, empty, overwrite, rot, block]


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_mishap_before_a_start(index_folder, publish, restart, mishap):
    stopped = publish(FIRST)
    mishap(only_index(index_folder))
    assert restart(stopped).follow("=a") == PAGE


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_mishap_while_the_zone_is_broken(index_folder, publish, save, mishap):
    proxy = publish(SECOND)
    save("typo =")
    mishap(only_index(index_folder))
    assert proxy.follow("=b") == OTHER
    wait_until(lambda: "not valid TOML" in proxy.get("/healthz").text)
    assert (proxy.code("=a"), proxy.follow("=b?again")) == (224, OTHER)


def test_an_older_index_that_is_put_back_is_not_served(index_folder, publish, save, tmp_path):
    proxy = publish(FIRST)
    backup = Path(shutil.copy2(only_index(index_folder), tmp_path / "backup"))
    save(SECOND)
    wait_until(lambda: proxy.follow("=b"))
    save("typo =")
    backup.replace(only_index(index_folder))
    proxy.resolver.close()
    assert proxy.code("=a") == 224


def test_with_nowhere_to_write_the_index_is_in_memory(index_folder, publish, save, tmp_path):
    (tmp_path / "temporary").rmdir()
    for folder in ("cache", "temporary"):
        (tmp_path / folder).write_text("not a folder")
    proxy = publish(FIRST)
    assert proxy.follow("=a") == PAGE
    save(SECOND)
    wait_until(lambda: proxy.follow("=b") == OTHER)


@pytest.mark.parametrize("names", [SECOND, LARGE], ids=["small", "large"])
def test_a_full_disk_leaves_no_older_index_behind(index_folder, publish, save, tmp_path, names):
    resource = pytest.importorskip("resource")
    proxy = publish(FIRST)
    save(names)
    listed = subprocess.run(
        [*HXRI, "names", "--config", proxy.settings_file],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        capture_output=True,
        text=True,
        check=True,
    )
    assert listed.stdout.split()[-1] == ("=b" if names is SECOND else "=n1499")
    assert [path for path in index_folder.iterdir() if path.suffix != ".lock"] == []


def test_locks_that_are_never_released(index_folder, publish, save):
    proxy = publish(FIRST)
    path = only_index(index_folder)
    with FileLock(path.with_suffix(".lock")), closing(sqlite3.connect(path)) as database:
        database.execute("BEGIN EXCLUSIVE")
        assert proxy.follow("=a") == PAGE
        save(SECOND)
        wait_until(lambda: proxy.follow("=b") == OTHER)


def test_a_folder_that_others_can_write_to_is_not_used(index_folder, publish, tmp_path):
    index_folder.mkdir(parents=True)
    index_folder.chmod(0o777)
    assert publish(FIRST).follow("=a") == PAGE
    assert list(index_folder.iterdir()) == []


def test_only_the_same_zones_and_layout_share_an_index(index_folder, publish, restart, monkeypatch):
    proxy = publish(FIRST)
    built = only_index(index_folder).stat()
    assert restart(proxy).follow("=a") == PAGE
    assert only_index(index_folder).stat().st_ctime_ns == built.st_ctime_ns

    monkeypatch.setattr(storage, "TABLES_VERSION", 0)
    assert restart(proxy).follow("=a") == PAGE
    assert publish(FIRST, {"name": "@"}).follow("@a") == PAGE
    assert len(list(index_folder.glob("*.sqlite"))) == 3


def test_a_large_zone_is_compiled_in_another_process(publish, monkeypatch):
    def small_only(job, path, most_bytes):
        return build_here(job, path, most_bytes)

    build_here = building._build_here
    monkeypatch.setattr(building, "_build_here", small_only)
    assert publish(LARGE).follow("=n1499").endswith("/1499")


def test_a_large_zone_where_python_cannot_be_started(publish, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/nowhere/python")
    assert publish(LARGE).follow("=n1499").endswith("/1499")


def test_a_compiler_that_is_killed_is_reported(publish, save, restart, monkeypatch):
    proxy = publish(FIRST)
    monkeypatch.setattr(building, "_COMMAND", "import os; os.kill(os.getpid(), 9)")
    save(LARGE)
    wait_until(lambda: "signal 9" in proxy.get("/healthz").text)
    assert proxy.follow("=a") == PAGE
    with pytest.raises(ConfigError, match="is memory short"):
        restart(proxy)


@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")
@pytest.mark.parametrize("how", ["killed", "reloaded"])
def test_new_workers_have_the_last_good_zone_though_the_index_is_lost(
    index_folder, new_server, save, how
):
    save(FIRST)
    server = new_server(roots=[{"name": "=", "zone": "../zone.toml"}])
    master = server.process.pid

    def workers():
        return set(map(int, Path(f"/proc/{master}/task/{master}/children").read_text().split()))

    save(SECOND)
    wait_until(lambda: server.get("/=b").status_code == 302)
    assert {server.get("/=a").status_code for _ in range(20)} == {404}
    save("typo =")
    shutil.rmtree(index_folder)
    old = workers()
    for process in old if how == "killed" else [master]:
        os.kill(process, signal.SIGKILL if how == "killed" else signal.SIGHUP)
    wait_until(lambda: not workers() & old)
    for _ in range(10):
        assert (server.get("/=a").status_code, server.get("/=b").status_code) == (404, 302)
        assert server.get("/healthz").json()["status"] == "degraded"


def test_an_older_index_in_a_folder_that_comes_back(index_folder, publish, save, restart):
    stopped = publish(SECOND)
    save(FIRST)
    wait_until(lambda: stopped.follow("=a") == PAGE)
    index_folder.chmod(0o777)
    save(SECOND)
    proxy = restart(stopped)
    index_folder.chmod(0o700)
    save("typo =")
    wait_until(lambda: "not valid TOML" in proxy.get("/healthz").text)
    assert proxy.code("=a") == 224
