"""Where the real data sets are kept, and how they get there.

`locate` looks in the folder that PDRKIT_DATA names, and then in the cache. `download` fills the
cache, and checks each file against its published hash.
"""

import hashlib
import os
import zlib
from pathlib import Path
from urllib.parse import quote

from ..core import InputError
from ._dataset import on_disk, read_bytes
from ._sources import Source, SourceFile

SERVER = "https://raw.githubusercontent.com"
TIMEOUT = 30.0  # s of silence from the server


def locate(source: Source) -> Path | None:
    """The folder that holds the set, or None. Half a download does not count."""
    own = own_copy(source.name)
    if own and _is_complete(source, own):
        return own
    if _is_complete(source, cached := cache_root() / source.name):
        return cached
    # A teacher may hand out only some walks, or others from the same source.
    return own if own and source.loader and source.loader(own) else None


def download(source: Source, progress: bool) -> Path:
    """Check the files that are here, download the others, and return the set's folder."""
    from tqdm.auto import tqdm

    own = own_copy(source.name)
    if own and _is_complete(source, own):
        if damaged := [file.path for file in source.files if not _is_intact(file, own)]:
            raise InputError(
                f"{own / damaged[0]} differs from the published file. Replace it, or unset "
                "PDRKIT_DATA and fetch the set again."
            )
        return own

    folder = cache_root() / source.name
    wanted = [file for file in source.files if not _is_intact(file, folder)]
    total = sum(file.size for file in wanted)
    hidden = not (progress and wanted)
    with tqdm(total=total, desc=source.name, unit="B", unit_scale=True, disable=hidden) as bar:
        for file in wanted:
            _download_file(source, file, folder)
            bar.update(file.size)  # no file is larger than a few megabytes
    return folder


def cache_root() -> Path:
    """The folder that downloads go to."""
    import pooch

    return Path(pooch.os_cache("pdrkit"))


def own_copy(name: str) -> Path | None:
    """The set's folder under PDRKIT_DATA, if there is one. Nothing is ever written to it."""
    root = os.environ.get("PDRKIT_DATA")
    folder = Path(root).expanduser() / name if root else None
    return folder if folder and folder.is_dir() else None


def _is_complete(source: Source, folder: Path) -> bool:
    return all(on_disk(folder / file.path).is_file() for file in source.files)


def _is_intact(file: SourceFile, folder: Path) -> bool:
    try:
        return hashlib.sha256(read_bytes(folder / file.path)).hexdigest() == file.sha256
    except (OSError, EOFError, zlib.error):
        return False


def _download_file(source: Source, file: SourceFile, folder: Path) -> None:
    import pooch
    import requests

    url = f"{SERVER}/{source.repository}/{source.commit}/{quote(file.upstream)}"
    target = folder / file.path
    downloader = pooch.HTTPDownloader(chunk_size=2**16, timeout=TIMEOUT)
    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True  # it would print two lines a file
    try:
        # pooch writes to a temporary file, and moves that into place only if the hash is right.
        pooch.retrieve(url, file.sha256, target.name, target.parent, downloader=downloader)
        return
    except requests.HTTPError as error:
        problem = f"the server refused it ({error}). Try again later."
    except requests.exceptions.ChunkedEncodingError:
        problem = "the transfer broke off. Fetch again: finished files are kept."
    except requests.RequestException:
        problem = (
            f"{SERVER} does not answer. Check the network and fetch again, or copy the set from "
            "another computer into a folder that PDRKIT_DATA names."
        )
    except ValueError:
        problem = (
            "what arrived does not have the published hash, and was discarded. A Wi-Fi login "
            "page can cause this: log in and fetch again."
        )
    except OSError as error:
        problem = f"{folder} cannot be written ({error.strerror}). Free some space or allow access."
    finally:
        logger.disabled = was_disabled
    raise InputError(f"{source.name}: {file.path} was not downloaded: {problem}")
