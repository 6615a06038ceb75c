"""From s3://BUCKET/KEY to a signed URL. botocore finds the credentials and the endpoint."""

import time
from typing import Any

from tgstore.remote.failures import Failure
from tgstore.remote.options import StorageOptions

_VALID_FOR = 3600
_USED_FOR = 60  # seconds; botocore renews passing credentials minutes before they end


class Signer:
    """For one thread at a time."""

    def __init__(self, options: StorageOptions) -> None:
        self._options, self._region = options, options.region
        self._client: Any = None
        self._signed: dict[str, tuple[str, float]] = {}

    def signed(self, url: str) -> str:
        address, until = self._signed.get(url, ("", 0))
        if time.time() >= until:
            self._signed[url] = (address := self._sign(url)), time.time() + _USED_FOR
        return address

    def move_to(self, region: str | None) -> bool:
        """False if that is nothing new."""
        if region is None or self._client is None or region == self._client.meta.region_name:
            return False
        self._region, self._client, self._signed = region, None, {}
        return True

    def _sign(self, url: str) -> str:
        try:
            from botocore import exceptions
        except ImportError:
            raise ImportError("an s3:// URL needs botocore: pip install 'tgstore[s3]'") from None
        bucket, _, key = url.partition("://")[2].partition("/")
        if not key:
            raise Failure("it names a bucket, and no file in it", status=404)
        try:
            self._client = self._client or self._new_client()
            wanted = {"Bucket": bucket, "Key": key}
            return self._client.generate_presigned_url("get_object", wanted, _VALID_FOR)
        except exceptions.NoCredentialsError:
            self._client = None  # so that the next query looks again
            raise Failure(
                "there are no credentials for S3; set AWS_ACCESS_KEY_ID and "
                "AWS_SECRET_ACCESS_KEY, or for a public bucket the storage option anonymous"
            ) from None
        except (exceptions.BotoCoreError, exceptions.ClientError, ValueError) as error:
            raise Failure(
                f"botocore cannot sign for it ({type(error).__name__}); check AWS's settings"
            ) from None

    def _new_client(self) -> Any:
        from botocore import UNSIGNED, config, session

        settings = config.Config(signature_version=UNSIGNED if self._options.anonymous else "s3v4")
        return session.Session().create_client(
            "s3", self._region, endpoint_url=self._options.endpoint, config=settings
        )
