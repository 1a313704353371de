"""The manual's steps for replacing a key, between a real authority and a second instance."""

import socket
import subprocess
import time

import pytest

from hxri.descriptors.documents import read_document
from hxri.descriptors.model import SignatureError
from hxri.descriptors.signatures import read_certificates, verify
from hxri.settings.errors import ConfigError
from hxri.settings.key_files import load_certificates, load_signer
from tests.support.documents import tag, xrd1
from tests.support.programs import start_hxri, wait_until
from tests.support.proxy import Proxy, write_settings

PAGE = "https://example.com/library"
TTL = 2


def is_closed(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) != 0


def shell(command):
    subprocess.run(command, shell=True, check=True)


@pytest.mark.parametrize("through_a_parent_zone", [False, True])
def test_a_key_is_replaced_with_no_outage(hxri, tmp_path, cleanup, through_a_parent_zone):
    theirs = tmp_path / "theirs"
    theirs.mkdir()
    hxri("keygen", "--name", "Old")
    (tmp_path / "zone.toml").write_text(f'version = 1\nttl = {TTL}\nnames.library = "{PAGE}"')
    signed = {"zone": "zone.toml", "key": "key.pem", "certificate": "certificate.pem"}
    parent, name = ("=ours", "=ours*library") if through_a_parent_zone else ("=", "=library")
    table = "zones" if through_a_parent_zone else "roots"
    ours = write_settings(tmp_path, **{table: [{"name": parent} | signed]})
    server = start_hxri(tmp_path, ours, None)
    cleanup(server.stop)
    url = f"http://127.0.0.1:{server.port}/authority/{parent}/"
    root = {"urls": [url], "certificate": "certificate.pem"}
    if through_a_parent_zone:
        entry = f'{{ delegate = "{url}", certificate = "certificate.pem" }}'
        (theirs / "zone.toml").write_text(f"version = 1\nnames.ours = {entry}")
        root = {"zone": "zone.toml"}
    write_settings(theirs, roots=[{"name": "="} | root], fetch={"allow_private": ["127.0.0.1"]})

    def restart_the_resolver():
        proxy = Proxy(theirs / "hxri.toml")
        cleanup(proxy.resolver.close)
        return proxy

    shell("cp certificate.pem theirs/ && cp certificate.pem old-certificate.pem")
    assert restart_the_resolver().follow(name) == PAGE

    # 1. Make a new key, and hand out both certificates.
    hxri("keygen", "--key", "new-key.pem", "--certificate", "new-certificate.pem")
    shell("cat new-certificate.pem >> certificate.pem && cp certificate.pem theirs/")
    resolver = restart_the_resolver()
    assert resolver.follow(name) == PAGE
    time.sleep(TTL)
    assert resolver.follow(name) == PAGE

    # 2. Sign with the new key.
    shell("mv new-key.pem key.pem")
    server.stop()
    wait_until(lambda: is_closed(server.port))
    server = start_hxri(tmp_path, ours, server.port)
    cleanup(server.stop)
    assert resolver.follow(name) == PAGE
    time.sleep(TTL)
    assert resolver.follow(name) == PAGE

    # 3. Withdraw the old certificate.
    shell("mv new-certificate.pem certificate.pem && cp certificate.pem theirs/")
    assert restart_the_resolver().follow(name) == PAGE

    shell("cp old-certificate.pem theirs/certificate.pem")
    assert restart_the_resolver().code(name) == 234


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_sign_and_verify_take_any_certificate_of_a_file(hxri, keys, tmp_path, encoding):
    both = "".join(key.certificate_file.read_text() for key in keys)
    (tmp_path / "certificate.pem").write_text(both, encoding=encoding, newline="\r\n")
    (tmp_path / "plain.xml").write_text(xrd1(tag("Subject", "xri://=a")))
    for key, holder in zip(keys, ("CN=first", "CN=second"), strict=True):
        (tmp_path / "signed.xml").write_text(
            hxri("sign", "plain.xml", "--key", key.key_file).stdout
        )
        assert holder in hxri("verify", "signed.xml").stdout


def test_a_damaged_certificate_is_not_passed_over(keys):
    with pytest.raises(SignatureError, match="certificate 2 is damaged"):
        read_certificates(b"".join(key.certificate_file.read_bytes() for key in keys)[:-100])


def test_the_signers_certificate_is_found_in_a_long_list(keys):
    [descriptor] = read_document(keys[1].sign(xrd1(tag("Subject", "xri://=a")))).descriptors
    assert verify(descriptor, [keys[0].certificate] * 50 + [keys[1].certificate])[1] == "CN=second"


@pytest.mark.parametrize("encodings", [("ascii", "utf-16-le"), ("utf-16", "ascii")])
def test_a_certificate_may_be_appended_in_another_encoding(keys, tmp_path, encodings):
    texts = (key.certificate_file.read_text() for key in keys)
    (tmp_path / "both.pem").write_bytes(b"".join(map(str.encode, texts, encodings)))
    assert load_certificates(tmp_path / "both.pem") == tuple(key.certificate for key in keys)
    (tmp_path / "key.pem").write_text(keys[1].key_file.read_text(), encoding="utf-16")
    assert load_signer(tmp_path / "key.pem", tmp_path / "both.pem")


@pytest.mark.parametrize("dashes", ["", "\u2014\u2013"])
def test_a_certificate_with_a_damaged_first_line_is_not_passed_over(keys, tmp_path, dashes):
    first, second = (key.certificate_file.read_text() for key in keys)
    (tmp_path / "both.pem").write_text(first + second.replace("-----", dashes), encoding="utf-8")
    with pytest.raises(ConfigError, match="BEGIN line is damaged"):
        load_certificates(tmp_path / "both.pem")
