"""Whatever happens to the index, a name leads to the right place or says that it cannot."""

import gc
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
from hxri.zones.index import live, reader, writer
from tests.support.documents import OTHER, PAGE
from tests.support.programs import HXRI, wait_until

FIRST = f'names.a = "{PAGE}"'
SECOND = f'names.a.inactive = true\nnames.b = "{OTHER}"'
LARGE = "".join(f'names.n{n} = "{PAGE}/{"x" * 400}/{n}"\n' for n in range(1500))


def only_index(folder):
    (path,) = folder.glob("*.sqlite")
    return path


def lose(path):
    shutil.rmtree(path.parent)


def empty(path):
    path.write_bytes(b"")


def overwrite(path):
    path.write_bytes(path.read_bytes().replace(b"example", b"exaMple"))


def scramble(path):
    content = path.read_bytes()
    path.write_bytes(content[:4096] + b"x" * (len(content) - 4096))


def spoil_the_text(path):
    path.write_bytes(path.read_bytes().replace(b"CREATE TABLE names", b"CREATE TABL\xff names"))


def rename_a_column(path):
    path.write_bytes(path.read_bytes().replace(b"record BLOB", b"recorb BLOB"))


def swap_for_another_database(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE names (other)")


def block(path):
    shutil.rmtree(path.parent)
    path.parent.write_text("not a folder")


MISHAPS = [lose, empty, overwrite, scramble, swap_for_another_database, block]
MISHAPS += [spoil_the_text, rename_a_column]


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_mishap_before_a_start(index_folder, publish, restart, mishap):
    stopped = publish(FIRST)
    stopped.resolver.close()
    mishap(only_index(index_folder))
    assert restart(stopped).follow("=a") == PAGE


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_mishap_while_serving(index_folder, publish, save, mishap):
    proxy = publish(FIRST)
    proxy.resolver.close()  # which moves the write-ahead log into the file
    mishap(only_index(index_folder))
    assert proxy.follow("=a") == PAGE
    save(SECOND)
    wait_until(lambda: proxy.follow("=b") == OTHER)


@pytest.mark.parametrize("names", [FIRST, LARGE], ids=["small", "large"])
def test_no_connection_is_left_open_to_cross_a_fork(index_folder, publish, cleanup, names):
    gc.disable()
    cleanup(gc.enable)
    publish(names).resolver.close()
    # SQLite deletes the write-ahead log when the last connection closes.
    assert list(index_folder.glob("*-wal")) == []


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE paths SET rule = x'0000000000'",
        "UPDATE paths SET rule = CAST(x'ff' AS TEXT)",
        "UPDATE names SET label = CAST(x'ff' AS TEXT)",
        "UPDATE names SET record = CAST(x'fffe' AS TEXT)",
    ],
)
def test_a_row_that_cannot_be_decoded_leads_to_a_rebuild(index_folder, publish, damage):
    proxy = publish(f'names.a.paths.x = "{PAGE}"')
    with closing(sqlite3.connect(only_index(index_folder))) as database, database:
        database.execute(damage)
    assert proxy.follow("=a/x") == PAGE


def test_a_search_rebuilds_an_index_that_is_emptied_while_it_is_open(index_folder, publish):
    proxy = publish(FIRST)
    proxy.resolver.close()  # which moves the write-ahead log into the file
    assert proxy.follow("=a") == PAGE
    os.truncate(only_index(index_folder), 0)
    assert PAGE in proxy.get("/names?q=a").text


def test_an_emptied_index_is_replaced_without_waiting_for_its_readers(
    index_folder, publish, save, restart, caplog
):
    proxy = publish(FIRST)
    path = only_index(index_folder)
    with closing(sqlite3.connect(path)) as other_worker:
        other_worker.execute("SELECT * FROM names").fetchall()
        os.truncate(path, 0)
        save(SECOND)
        assert restart(proxy).follow("=b") == OTHER
    assert "Cannot use the zone index" not in caplog.text


def test_an_index_that_is_deleted_while_it_is_open(index_folder, publish, save):
    proxy = publish(FIRST)
    only_index(index_folder).unlink()
    assert proxy.follow("=a") == PAGE
    save(SECOND)
    wait_until(lambda: proxy.follow("=b") == OTHER)


def test_an_index_that_is_lost_while_a_child_is_broken_costs_only_that_child(
    index_folder, publish, save
):
    save(FIRST, "lab.toml")
    proxy = publish(f'{FIRST}\nnames.lab.zone = "lab.toml"')
    proxy.resolver.close()
    save("typo =", "lab.toml")
    lose(only_index(index_folder))
    assert (proxy.follow("=a"), proxy.get("/=lab*a").status_code) == (PAGE, 503)
    assert "not valid TOML" in proxy.get("/healthz").text


@pytest.mark.parametrize("bug", [KeyError("a bug"), sqlite3.OperationalError("no such column")])
def test_a_bug_is_not_taken_for_damage(index_folder, publish, monkeypatch, bug):
    def fail(*arguments):
        raise bug

    proxy = publish(FIRST)
    inode = only_index(index_folder).stat().st_ino
    monkeypatch.setattr(reader.Index, "_record", fail)
    with pytest.raises(type(bug)):
        proxy.resolver.resolve("=a")
    assert only_index(index_folder).stat().st_ino == inode


def test_a_faulty_query_is_not_taken_for_damage(publish):
    with pytest.raises(sqlite3.OperationalError, match="no such column"):
        publish(FIRST).resolver.catalogue.index.query("SELECT nonsense FROM names")


def test_with_nowhere_to_write_the_index_is_in_memory(index_folder, publish, save, tmp_path):
    (tmp_path / "temporary").rmdir()
    for folder in ("cache", "temporary"):
        (tmp_path / folder).write_text("not a folder")
    proxy = publish(LARGE)
    assert proxy.follow("=n1499").endswith("/1499")
    save(SECOND)
    wait_until(lambda: proxy.follow("=b") == OTHER)
    save("typo =")
    wait_until(lambda: "not valid TOML" in proxy.get("/healthz").text)
    assert proxy.follow("=b?again") == OTHER


@pytest.mark.parametrize("names", [SECOND, LARGE], ids=["small", "large"])
def test_a_full_disk_costs_neither_the_edit_nor_the_last_good_names(
    index_folder, publish, save, restart, tmp_path, names
):
    resource = pytest.importorskip("resource")
    save(FIRST, "lab.toml")
    proxy = publish('names.lab.zone = "lab.toml"')
    save("typo =", "lab.toml")
    save(f'names.lab.zone = "lab.toml"\n{names}')
    listed = subprocess.run(
        [*HXRI, "names", "--config", proxy.settings_file],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        capture_output=True,
        text=True,
    )
    assert listed.stdout.split()[-1] == ("=b" if names is SECOND else "=n1499")
    assert "=lab*a" in listed.stdout.split()
    assert restart(proxy).follow("=lab*a") == PAGE


def test_locks_that_are_never_released(index_folder, publish, save, monkeypatch):
    monkeypatch.setattr(live, "_SHORTEST_LOCK_WAIT_SECONDS", 0)
    proxy = publish(FIRST)
    path = only_index(index_folder)
    with FileLock(path.with_suffix(".lock")), closing(sqlite3.connect(path)) as database:
        database.execute("BEGIN IMMEDIATE")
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

    monkeypatch.setattr(live, "VERSION", "another")
    assert restart(proxy).follow("=a") == PAGE
    assert publish(FIRST, {"name": "@"}).follow("@a") == PAGE
    assert len(list(index_folder.glob("*.sqlite"))) == 3


@pytest.fixture
def loaded_here(monkeypatch):
    """The labels of the names that this process has written to an index."""
    labels = []

    def pack_and_note(record):
        labels.append(record.label)
        return reader.pack_record(record)

    monkeypatch.setattr(writer, "pack_record", pack_and_note)
    return labels


def test_a_large_zone_is_loaded_in_another_process(loaded_here, publish):
    assert publish(LARGE).follow("=n1499").endswith("/1499")
    assert loaded_here == []


def test_only_the_file_that_changed_is_loaded_again(loaded_here, publish, save):
    save(FIRST, "lab.toml")
    proxy = publish('names.lab.zone = "lab.toml"')
    save('status = 303\nnames.lab = { zone = "lab.toml", contact = "me@example.com" }')
    wait_until(lambda: proxy.get("/=lab*a").status_code == 303)
    assert proxy.resolve("=lab*a")["contact"] == "me@example.com"
    assert loaded_here == ["lab", "a", "lab"]
    save('append = "query"\nnames.lab.zone = "lab.toml"')  # The child's links depend on this key.
    wait_until(lambda: proxy.follow("=lab*a?q") == f"{PAGE}?q")


def test_a_large_zone_where_python_cannot_be_started(loaded_here, publish, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/nowhere/python")
    assert publish(LARGE).follow("=n1499").endswith("/1499")
    assert len(loaded_here) == 1500


def test_a_loader_that_is_killed_is_reported(publish, save, restart, monkeypatch):
    proxy = publish(FIRST)
    monkeypatch.setattr(writer, "_COMMAND", "import os; os.kill(os.getpid(), 9)")
    save(LARGE)
    wait_until(lambda: "signal 9" in proxy.get("/healthz").text)
    assert proxy.follow("=a") == PAGE
    with pytest.raises(ConfigError, match="is memory short"):
        restart(proxy)


@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")
@pytest.mark.parametrize("how", ["killed", "reloaded"])
def test_new_workers_have_the_last_good_zone(new_server, save, how):
    save(FIRST)
    server = new_server(roots=[{"name": "=", "zone": "../zone.toml"}])
    master = server.process.pid

    def workers():
        return set(map(int, Path(f"/proc/{master}/task/{master}/children").read_text().split()))

    save(SECOND)
    wait_until(lambda: server.get("/=b").status_code == 302)
    assert {server.get("/=a").status_code for _ in range(20)} == {404}
    save("typo =")
    old = workers()
    for process in old if how == "killed" else [master]:
        os.kill(process, signal.SIGKILL if how == "killed" else signal.SIGHUP)
    wait_until(lambda: not workers() & old)
    for _ in range(10):
        assert (server.get("/=a").status_code, server.get("/=b").status_code) == (404, 302)
    wait_until(lambda: server.get("/healthz").json()["status"] == "degraded")


def test_an_index_in_a_second_folder_is_deleted_once_the_first_is_used(
    index_folder, publish, save, restart, tmp_path
):
    index_folder.mkdir(parents=True)
    index_folder.chmod(0o777)
    stopped = publish(FIRST)
    assert len(list((tmp_path / "temporary").glob("*/*.sqlite"))) == 1
    index_folder.chmod(0o700)
    save(SECOND)
    assert restart(stopped).follow("=b") == OTHER
    assert list((tmp_path / "temporary").glob("*/*.sqlite")) == []
