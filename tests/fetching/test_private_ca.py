import ssl
from datetime import UTC, datetime, timedelta

import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.documents import endpoint, xrds


def plain_ca():
    """As `openssl req -x509` makes one: with no key usage, which strict checking asks for."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=Plain")
    certificate = (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(name)
        .public_key(key.public_key())
        .serial_number(1)
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=1))
        .add_extension(x509.BasicConstraints(ca=True, path_length=None), critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return trustme.CA.from_pem(certificate.public_bytes(pem), private)


def test_a_plain_ca_is_trusted_if_and_only_if_it_is_configured(
    new_authority, new_proxy, tmp_path, monkeypatch
):
    create_default_context = ssl.create_default_context

    def as_in_python_3_13(**options):
        context = create_default_context(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    ca = plain_ca()
    ca.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority = new_authority(ca.issue_cert("127.0.0.1"))
    authority.serve("/*a", xrds(endpoint()))
    roots = [{"name": "=", "urls": [f"{authority.url}/"]}]
    assert new_proxy(roots=roots).code("=a") == 320
    assert new_proxy(roots=roots, fetch={"ca_file": "ca.pem"}).code("=a") == 100
