"""Zone files that change under a running proxy."""

import itertools
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from hxri import ConfigError
from hxri.zones.index.settling import Snapshot
from hxri.zones.index.tables import FileStamp
from tests.support.documents import OTHER, PAGE
from tests.support.programs import wait_until

PARENT = f'names.a = "{PAGE}"\nnames.lab = {{ zone = "lab.toml", number = "!1" }}'
LAB = f'names.x = {{ url = "{PAGE}", number = "!7" }}'
TYPO = "typo ="


@pytest.fixture(autouse=True)
def no_settling():
    """These tests are about that wait, so they keep it."""


def is_degraded(proxy):
    return proxy.get("/healthz").json["status"] == "degraded"


def test_a_file_that_is_written_slowly_goes_live_when_it_is_whole(publish, tmp_path):
    proxy = publish(f'names.last = "{PAGE}"')
    seen = set()
    with (tmp_path / "zone.toml").open("w", buffering=1) as file:
        file.write("version = 1\n")
        for number in range(8):
            file.write(f'names.n{number} = "{PAGE}"\n')
            seen.add(proxy.follow(f"=last?{number}"))
            time.sleep(0.02)
        file.write(f'names.last = "{OTHER}"\n')
    assert seen == {PAGE}
    wait_until(lambda: proxy.follow("=last") == OTHER)


def test_a_command_beside_the_proxy_waits_for_the_writer(publish, tmp_path, hxri, monkeypatch):
    proxy = publish(f'names.a = "{PAGE}"')
    zone, sleep = tmp_path / "zone.toml", time.sleep
    zone.write_text("version = 1\n")

    def finish_writing(seconds):
        monkeypatch.setattr(time, "sleep", sleep)
        zone.write_text(f'version = 1\nnames.a = "{OTHER}"')

    monkeypatch.setattr(time, "sleep", finish_writing)
    assert hxri("names", "--config", proxy.settings_file).stdout == "=a\n"
    wait_until(lambda: proxy.follow("=a") == OTHER)


def test_names_that_move_to_a_new_file_wait_for_its_writer(
    publish, save, restart, tmp_path, monkeypatch
):
    proxy = publish(f'names.lab.names.x = "{PAGE}"')
    save('names.lab.zone = "lab.toml"')
    (lab := tmp_path / "lab.toml").write_text("version = 1\n")
    pauses = []

    def finish_writing_after_the_parent_has_settled(seconds):
        pauses.append(seconds)
        if len(pauses) == 2:
            lab.write_text(f'version = 1\nnames.x = "{OTHER}"')

    monkeypatch.setattr(time, "sleep", finish_writing_after_the_parent_has_settled)
    assert restart(proxy).follow("=lab*x") == OTHER


def test_a_child_that_never_loaded_answers_503(publish, save, hxri):
    save(TYPO, "lab.toml")
    proxy = publish(PARENT)
    assert (proxy.follow("=a"), proxy.code("=lab*x"), is_degraded(proxy)) == (PAGE, 300, True)
    for target in ("/=lab*x", "/authority/=lab/*x", "/authority/=/*lab*x"):
        answer = proxy.get(target)
        assert (answer.status_code, answer.headers["Cache-Control"]) == (503, "no-store")
    listed = hxri("names", "--config", proxy.settings_file)
    assert (listed.stdout, listed.exit_code) == ("=a\n", 2)

    save(LAB, "lab.toml")
    wait_until(lambda: proxy.follow("=lab*x") == PAGE)
    assert not is_degraded(proxy)


def test_a_broken_child_keeps_its_names_under_an_edited_parent(publish, save, restart, hxri):
    save(LAB, "lab.toml")
    proxy = publish(PARENT)
    save(TYPO, "lab.toml")
    save('listed = false\nnames.lab = { aliases = "studio", zone = "lab.toml", number = "!2" }')
    wait_until(lambda: proxy.follow("=a") is None)
    for running in (proxy, restart(proxy)):
        result = running.resolve("=studio*x")
        assert (result["canonical_id"], result["canonical_id_status"]) == ("=!2!7", "verified")
        assert is_degraded(running)
        assert "=lab" not in running.get("/names").text
    assert hxri("check").exit_code == 1


def test_a_child_is_edited_under_a_broken_root_which_stops_a_start(publish, save, restart):
    save(LAB, "lab.toml")
    proxy = publish(PARENT)
    save('names.b = "nonsense"')
    save(f'names.x = "{OTHER}"', "lab.toml")
    wait_until(lambda: proxy.follow("=lab*x") == OTHER)
    assert (proxy.follow("=a"), is_degraded(proxy)) == (PAGE, True)
    with pytest.raises(ConfigError, match="name b"):
        restart(proxy)


def test_a_file_that_is_a_child_twice_is_judged_in_each_place(publish, save):
    save(f'names.x = "{OTHER}"', "lab.toml")
    proxy = publish(f'{PARENT}\nnames.unnumbered.zone = "lab.toml"')
    assert proxy.follow("=lab*x") == proxy.follow("=unnumbered*x") == OTHER
    save(LAB, "lab.toml")
    wait_until(lambda: proxy.follow("=lab*x") == PAGE)
    assert (proxy.follow("=unnumbered*x"), is_degraded(proxy)) == (OTHER, True)


def test_a_lost_certificate_keeps_the_last_good_zone(publish, tmp_path, keys):
    (certificate := tmp_path / "far.pem").write_bytes(keys[0].certificate_file.read_bytes())
    proxy = publish('names.far = { delegate = "https://far.example/", certificate = "far.pem" }')
    before = proxy.get("/authority/=/*far").text
    certificate.unlink()
    wait_until(lambda: is_degraded(proxy))
    assert proxy.get("/authority/=/*far").text == before


def test_a_folder_is_swapped_by_turning_a_link(new_proxy, tmp_path, save):
    for folder, url in (("old", PAGE), ("new", OTHER)):
        (tmp_path / folder).mkdir()
        save(PARENT, f"{folder}/zone.toml")
        save(f'names.x = "{url}"', f"{folder}/lab.toml")
    (tmp_path / "data").symlink_to("old")
    proxy = new_proxy(roots=[{"name": "=", "zone": "data/zone.toml"}])
    assert proxy.follow("=lab*x") == PAGE
    (tmp_path / "next").symlink_to("new")
    (tmp_path / "next").replace(tmp_path / "data")
    wait_until(lambda: proxy.follow("=lab*x") == OTHER)


def test_whole_files_that_keep_being_renamed_into_place_go_live(publish, save, restart):
    proxy, stop = publish(f'names.a = "{PAGE}"'), threading.Event()

    def keep_saving():
        while not stop.wait(0.1):
            save(f'names.a = "{OTHER}"\nnames.n{time.monotonic_ns()} = "{PAGE}"')

    with ThreadPoolExecutor() as pool:
        saving = pool.submit(keep_saving)
        try:
            wait_until(lambda: proxy.follow("=a") == OTHER)
            assert restart(proxy).follow("=a") == OTHER
        finally:
            stop.set()
        saving.result()


def test_a_path_is_not_dropped_by_a_worker_that_has_yet_to_notice_an_edit(publish, save, restart):
    proxy = publish(f'names.a = {{ url = "{PAGE}", paths.x = "{PAGE}/x" }}')
    as_it_was = proxy.resolver.catalogue.index.find("0", "*a")
    save(f'names.b = {{ aliases = "a", url = "{PAGE}", paths.x = "{OTHER}" }}')
    restart(proxy)
    assert next(as_it_was.paths.matches("/x")).rule.default.urls == (OTHER,)


def test_no_worker_gives_the_old_answer_after_another_has_given_the_new(publish, save, restart):
    first = publish(f'names.a = "{PAGE}/0"')
    second = restart(first)
    for edit in (1, 2, 3):
        save(f'names.a = "{PAGE}/{edit}"')
        answers = []

        def both_are_new(answers=answers, new=f"{PAGE}/{edit}"):
            answers += [worker.follow("=a") == new for worker in (first, second)]
            return all(answers[-2:])

        wait_until(both_are_new)
        assert answers == sorted(answers)


def test_files_that_change_together_go_live_together(publish, save, restart, monkeypatch):
    def save_children(*places):
        for number, place in enumerate(places):
            save(f'names.n = "{PAGE}/{place}"', f"{number}.toml")

    save_children("a", "b")
    proxy = publish('names.a.zone = "0.toml"\nnames.b.zone = "1.toml"')
    save_children("b", "a")
    late = ['names.b.zone = "0.toml"\nnames.a.zone = "1.toml"']
    monkeypatch.setattr(time, "sleep", lambda seconds: late and save(late.pop()))
    assert (restart(proxy).follow("=a*n"), late) == (f"{PAGE}/a", [])


@pytest.mark.parametrize("first", range(1, 7))
def test_a_checkout_is_whole_amid_steady_edits(save, tmp_path, monkeypatch, first):
    def edit(_seconds):
        """Change the busy file in every pause, and the checkout's in two pauses in a row."""
        number = next(pauses)
        save(f"# {number}", "busy.toml")
        if name := {first: "child.toml", first + 1: "parent.toml"}.get(number):
            save("# new", name)

    pauses, files = itertools.count(), [tmp_path / "child.toml", tmp_path / "parent.toml"]
    for file in files:
        save("", file.name)
    stored = [(str(file), FileStamp.of(file)) for file in (*files, tmp_path / "busy.toml")]
    edit(0)
    monkeypatch.setattr(time, "sleep", edit)
    snapshot = Snapshot(stored, seconds=60)
    assert len({snapshot.stamps[path] == stamp for path, stamp in stored[:2]}) == 1


def test_files_that_are_dated_in_the_future_share_one_wait(
    publish, save, restart, tmp_path, monkeypatch
):
    def save_children(url):
        for number in range(40):
            save(f'names.n = "{url}"', f"{number}.toml")
            os.utime(tmp_path / f"{number}.toml", (time.time() + 3600,) * 2)

    save_children(PAGE)
    proxy = publish("\n".join(f'names.k{number}.zone = "{number}.toml"' for number in range(40)))
    save_children(OTHER)
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    assert (restart(proxy).follow("=k39*n"), pauses) == (OTHER, [1])


@pytest.mark.parametrize("next_files", [lambda n: [n + 1] * 2 * (n < 23), lambda n: range(12)])
def test_files_that_multiply_are_a_mistake_before_they_load(publish, save, hxri, next_files):
    for level in range(24):
        keys = (f'names.n{at}.zone = "{each}.toml"' for at, each in enumerate(next_files(level)))
        save("\n".join(keys), f"{level}.toml")
    with pytest.raises(ConfigError, match=r"limits\.zone_file_reuses"):
        publish('names.a.zone = "0.toml"')
    assert "limits.zone_file_reuses" in hxri("check").stdout


def test_an_edit_past_the_limit_on_reuses_waits_until_any_file_mends_it(publish, save):
    save(LAB, "lab.toml")
    save('names.x.zone = "lab.toml"', "other.toml")
    zone = f'{PARENT}\nnames.other.zone = "other.toml"'
    proxy = publish(zone, limits={"zone_file_reuses": 1})
    save(f'{zone}\nnames.more = {{ zone = "lab.toml", number = "!2" }}')
    wait_until(lambda: "zone_file_reuses" in proxy.get("/healthz").text)
    assert proxy.follow("=lab*x") == PAGE
    save("", "other.toml")
    wait_until(lambda: proxy.follow("=more*x") == PAGE)
