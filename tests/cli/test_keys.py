import pytest

from hxri.descriptors.vocabulary import XRDS_NS
from tests.support.documents import expires_in, tag, xrd1

SUBJECT = tag("Subject", "xri://=a")


@pytest.fixture
def sign_and_verify(hxri, keys, tmp_path):
    def run(document):
        (tmp_path / "plain.xml").write_text(document)
        certificate = ("--certificate", keys[0].certificate_file)
        signed = hxri("sign", "plain.xml", "--key", keys[0].key_file, *certificate)
        assert signed.exit_code == 0
        (tmp_path / "signed.xml").write_text(signed.stdout)
        return signed, hxri("verify", "signed.xml", *certificate)

    return run


def test_a_descriptor_that_expires_later_earns_no_warning(sign_and_verify):
    signed, verified = sign_and_verify(xrd1(expires_in(3600), SUBJECT))
    assert (signed.stderr, verified.exit_code) == ("", 0)


@pytest.mark.parametrize("expiry", ["", tag("Expires"), tag("Expires", "next week")])
def test_signing_warns_of_no_usable_expiry(sign_and_verify, expiry):
    signed, verified = sign_and_verify(xrd1(expiry, SUBJECT))
    assert "xri://=a has no usable expiry" in signed.stderr
    assert verified.exit_code == 0


def test_an_expired_descriptor_fails_wherever_it_stands(sign_and_verify):
    chain = [xrd1(expires_in(seconds), SUBJECT) for seconds in (3600, -60, 3600)]
    signed, verified = sign_and_verify(tag("XRDS", *chain, xmlns=XRDS_NS))
    assert signed.stderr.count("expired at") == 1
    assert (verified.exit_code, verified.stdout.count("Verified")) == (1, 1)
    assert "Not verified: it expired at" in verified.stderr


def test_signing_again_replaces_the_signature(sign_and_verify):
    once, _ = sign_and_verify(xrd1("<!-- kept -->", SUBJECT))
    twice, verified = sign_and_verify(once.stdout)
    assert (twice.stdout, verified.exit_code) == (once.stdout, 0)
    assert "<!-- kept -->" in twice.stdout


def test_keygen_says_to_keep_the_key_out_of_git(hxri):
    assert "Keep key.pem secret, and out of git" in hxri("keygen").stderr
