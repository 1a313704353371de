"""Metrics add up, outlast workers and the temporary folder, and keep to themselves."""

import shutil
import subprocess
import sys

from prometheus_client.parser import text_string_to_metric_families

from hxri.web.front.counters import Counters
from hxri.web.front.exchange import HTTPExchange
from hxri.web.front.metrics import Metrics
from tests.support.documents import endpoint, xrds
from tests.support.programs import replace_workers, start_hxri

HOST_APPLICATION = """
import flask, hxri, prometheus_client
from prometheus_client.multiprocess import MultiProcessCollector

prometheus_client.Counter("shop_sales", "Sales").inc()
site = flask.Flask("shop")
hxri.mount(site, "/xri")
client = site.test_client()
client.get("/xri/=example")
registry = prometheus_client.CollectorRegistry()
MultiProcessCollector(registry)
print(client.get("/xri/metrics").text, prometheus_client.generate_latest(registry), sep="|")
"""


def test_a_cleaned_temporary_folder_and_new_workers_lose_nothing(tmp_path, cleanup):
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    server = start_hxri(temporary)
    cleanup(server.stop)
    server.get("/=example")
    shutil.rmtree(temporary)
    replace_workers(server)
    assert server.get("/=example").status_code == 302
    assert 'route="proxy.hxri",status="302"} 2.0' in server.get("/metrics").text


def test_an_upload_needs_no_temporary_folder(demo, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    document = xrds(endpoint()).ljust(600_000)
    body = (
        '--b\r\nContent-Disposition: form-data; name="file"; filename="a.xrds"\r\n\r\n'
        f"{document}\r\n--b--\r\n"
    )
    answer = demo.client.post("/check", data=body, content_type="multipart/form-data; boundary=b")
    assert answer.status_code == 200


def test_a_host_applications_metrics_stay_apart(tmp_path, monkeypatch):
    monkeypatch.setenv("PROMETHEUS_MULTIPROC_DIR", str(tmp_path))
    for runs in (1, 2):
        command = [sys.executable, "-c", HOST_APPLICATION]
        ours, theirs = subprocess.check_output(command, text=True, timeout=60).split("|")
        assert f'hxri_resolutions_total{{code="100"}} {runs}.0' in ours
        assert "shop_sales" not in ours
        assert "shop_sales" in theirs
        assert "hxri" not in theirs


def test_a_folder_that_cannot_be_made_leaves_a_worker_counting_alone(tmp_path):
    (tmp_path / "file").touch()
    counters = Counters(tmp_path / "file" / "hxri.counters")
    counters.add([(("a", "b"), 1), (("a", "b"), 2)])
    assert counters.totals() == {("a", "b"): 3}


def test_a_full_disk_leaves_a_worker_counting_alone(tmp_path, monkeypatch):
    monkeypatch.setattr("os.pwrite", lambda *arguments: 0)
    counters, warnings = Counters(tmp_path / "hxri.counters"), []

    def warn_and_drop_the_line(message, problem):
        warnings.append(problem)
        counters.add([(("dropped",), 1)])

    monkeypatch.setattr("hxri.web.front.counters.log.warning", warn_and_drop_the_line)
    counters.add([(("a",), 2)])
    assert (counters.totals(), warnings) == ({("a",): 2, ("dropped",): 1}, ["the disk is full"])


def test_the_histogram_is_cumulative():
    metrics = Metrics()
    for seconds in (0.001, 0.25, 60):
        metrics.record(HTTPExchange("", "http://localhost/", True, "127.0.0.1"), 200, seconds)
    families = text_string_to_metric_families(metrics.exposition().decode())
    (histogram,) = (family for family in families if family.name == "hxri_request_seconds")
    found = {sample.labels.get("le", sample.name): sample.value for sample in histogram.samples}
    assert [found[bound] for bound in ("0.001", "0.1", "0.5", "10.0", "+Inf")] == [1, 1, 2, 2, 3]
    assert found["hxri_request_seconds_count"] == 3
    assert found["hxri_request_seconds_sum"] == 60.251
