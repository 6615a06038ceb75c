"""Why a request failed, in our own words: those of a library or a server may quote a secret."""

import ssl
from http import HTTPStatus

_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)
_MENDS = {
    401: "; it wants other credentials",
    403: "; check the credentials, and that a signed URL has not expired",
    404: "; check the URL",
}


class Failure(Exception):
    """The message follows "cannot read URL: ". With `may_pass`, another attempt may succeed."""

    def __init__(self, why: str, may_pass: bool = False, status: int = 0, wait: float = 0) -> None:
        super().__init__(why)
        self.may_pass, self.status, self.wait = may_pass, status, wait


def of_status(status: int, retry_after: str) -> Failure:
    phrase = next((f" {known.phrase}" for known in HTTPStatus if known == status), "")
    wait = float(retry_after) if retry_after.isdecimal() else 0
    why = f"its server answered {status}{phrase}{_MENDS.get(status, '')}"
    return Failure(why, status in _WORTH_RETRYING, status, wait)


def of_connection(error: BaseException, timeout: float) -> Failure:
    """From what urllib3 raises, by the system's error that lies beneath."""
    causes = [error]
    while cause := causes[-1].__cause__ or causes[-1].__context__:
        causes.append(cause)
    for cause in reversed(causes):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return Failure(
                f"its server's certificate is not trusted ({cause.verify_message}); "
                "SSL_CERT_FILE names the authorities to trust"
            )
        if isinstance(cause, TimeoutError):
            return too_slow(timeout)
        if isinstance(cause, OSError) and cause.strerror:
            return Failure(f"the connection failed ({cause.strerror})", may_pass=True)
    return Failure("the connection broke before the answer was whole", may_pass=True)


def too_slow(timeout: float) -> Failure:
    why = f"its server sent next to nothing for {timeout:g} s; the option timeout sets that limit"
    return Failure(why, may_pass=True)
