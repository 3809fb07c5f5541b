"""Downloads a scenario's data file once, and verifies it by its SHA-256 hash."""

import logging
from pathlib import Path

from harness.core.errors import InputError
from harness.scenario.data import Download
from harness.system.files import cache, is_disk_full, sha256, whole

_TIMEOUT = 20
_ADVICE = "Get the file another way and pass it with --data FILE."


def fetch(download: Download) -> Path:
    """The path of the file in the cache, after downloading it if need be. A file with a wrong hash is never kept."""
    wanted = download.sha256.lower()
    path = cache("data") / f"{wanted[:16]}.csv"
    if path.is_file() and sha256(path) == wanted:
        return path

    import pooch

    logging.getLogger(__name__).info("Downloading %s to %s", download.url, path)
    pooch.get_logger().setLevel(logging.ERROR)
    with whole(path) as partial:
        try:
            downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
            pooch.retrieve(download.url, f"sha256:{wanted}", partial.name, partial.parent, downloader=downloader)
        except OSError as error:  # the errors of requests are among these
            if is_disk_full(error):
                raise
            response = getattr(error, "response", None)
            cause = "no connection; are you offline?" if response is None else f"HTTP {response.status_code}"
            raise InputError(f"{download.url}: cannot download the data ({cause}). {_ADVICE}") from None
        except ValueError:
            raise InputError(f"{download.url}: the download does not have the SHA-256 {wanted}. {_ADVICE}") from None
    return path
