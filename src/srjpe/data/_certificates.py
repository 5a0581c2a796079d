"""One setting for a proxy's certificates, though USGS's client reads another than the other downloads do."""

import os
import ssl
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from srjpe.errors import SrjpeError

_DEEPEST_CAUSE = 20


@contextmanager
def same_certificates() -> Iterator[None]:
    """Meanwhile httpx trusts REQUESTS_CA_BUNDLE, as well as any SSL_CERT_FILE, which conda sets."""
    bundle = os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE")
    if not bundle:
        yield
        return
    if not Path(bundle).exists():
        raise SrjpeError(f"There are no certificates at {bundle}. Correct REQUESTS_CA_BUNDLE.")
    name = "SSL_CERT_DIR" if Path(bundle).is_dir() else "SSL_CERT_FILE"
    before = os.environ.get(name)
    with tempfile.TemporaryDirectory(prefix="srjpe-") as folder:
        if before and Path(before).is_file() and Path(bundle).is_file():
            both = Path(folder, "certificates.pem")
            both.write_bytes(Path(bundle).read_bytes() + b"\n" + Path(before).read_bytes())
            bundle = str(both)
        os.environ[name] = bundle
        try:
            yield
        finally:
            if before is None:
                del os.environ[name]
            else:
                os.environ[name] = before


def is_untrusted(error: BaseException) -> bool:
    """Whether a failure came of a certificate that is not trusted."""
    for _ in range(_DEEPEST_CAUSE):
        if isinstance(error, ssl.SSLCertVerificationError) or "CERTIFICATE_VERIFY_FAILED" in str(error):
            return True
        error = error.__cause__ or error.__context__ or error
    return False
