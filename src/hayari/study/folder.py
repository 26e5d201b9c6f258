"""Write a folder of results whole or not at all, and never over someone else's files."""

import hashlib
import json
import shutil
import signal
import threading
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from hayari.data.text import read_bytes
from hayari.errors import InputError, other_format
from hayari.scenario.files import MANIFEST, MAX_MANIFEST_BYTES

FORMAT = 1
REPORT = "report.html"


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = dict(json.loads(read_bytes(path, MAX_MANIFEST_BYTES)))
        version, _, _ = manifest["format"], manifest["hayari"], manifest["files"].items()
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("this is not the manifest of a Hayari result", file=str(path)) from None
    if version != FORMAT:
        raise other_format(version, FORMAT, str(path))
    return manifest


@contextmanager
def opened(folder: Path) -> Iterator[dict[str, Any]]:
    """The manifest of a folder whose tables are as they were written. If the block trips over
    what the manifest holds, that is damage too."""
    manifest = read_manifest(folder)
    for name, digest in manifest["files"].items():
        if name != REPORT:
            _require_unchanged(folder / Path(name).name, digest)
    try:
        yield manifest
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError):
        cause = "the files of this result were changed or damaged"
        raise InputError(cause, file=str(folder)) from None


def _require_unchanged(path: Path, digest: str) -> None:
    """Git and mail programs may have given a file other line ends, which changes nothing."""
    try:
        if _digest(path) == digest:
            return
        if hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest() == digest:
            return
        cause = "this was changed or damaged since Hayari wrote it"
    except OSError as error:
        cause = f"cannot be read: {error.strerror}"
    raise InputError(
        f"{cause}. Put the original back, or work the result out again.", file=str(path)
    )


def require_writable(folder: Path, names: Collection[str]) -> list[str]:
    """Refuse to write `names` over anything but Hayari's own unchanged files, and list those."""
    with _as_input_error(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError("this is a file, so it cannot hold the results", file=str(nearest))
        probe = _aside_in(nearest)  # On Windows, `tempfile` hangs where it may not write.
        probe.touch()
        probe.unlink()
        try:
            written = read_manifest(folder)["files"]
            present = [path for path in folder.iterdir() if path.name in written and path.is_file()]
            ours = [
                MANIFEST,
                *(path.name for path in present if _digest(path) == written[path.name]),
            ]
        except InputError:
            ours = []
        for name in (*names, MANIFEST):
            if name not in ours and ((folder / name).exists() or (folder / name).is_symlink()):
                cause = "Hayari did not write this file, or it was changed since"
                raise InputError(
                    f"{cause}. Move it, or choose another --out.", file=str(folder / name)
                )
    return ours


def write_folder(
    folder: Path, writers: Mapping[str, Callable[[Path], object]], manifest: Mapping[str, Any]
) -> None:
    """Write each file aside, then move them all into place in one short step."""
    _write(folder, writers, manifest, require_writable(folder, writers), {})


def write_file(path: Path, text: str) -> None:
    """Write one file whole or not at all. If a manifest beside it lists it, that is kept right."""
    folder, content = path.parent, text.encode(errors="replace")
    try:
        manifest = read_manifest(folder)
    except InputError:
        manifest = {"files": {}}
    if path.name in manifest["files"]:
        earlier = [n for n in require_writable(folder, [path.name]) if n in (MANIFEST, path.name)]
        writers = {path.name: partial(Path.write_bytes, data=content)}
        _write(folder, writers, manifest, earlier, manifest["files"])
        return
    aside = _aside_in(folder)
    with _as_input_error(path):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            aside.write_bytes(content)
            aside.replace(path)
        finally:
            aside.unlink(missing_ok=True)


def _write(
    folder: Path,
    writers: Mapping[str, Callable[[Path], object]],
    manifest: Mapping[str, Any],
    earlier: list[str],
    kept: Mapping[str, str],
) -> None:
    """The `earlier` files leave. `kept` has the digests of those that stay."""
    with _as_input_error(folder):
        folder.parent.mkdir(parents=True, exist_ok=True)
        exists = folder.is_dir()
        aside = _aside_in(folder if exists else folder.parent)
        try:
            aside.mkdir()
            for name, write in writers.items():
                write(aside / name)
            files = {**kept, **{name: _digest(aside / name) for name in writers}}
            text = json.dumps(
                {"format": FORMAT, **manifest, "files": files}, indent=2, ensure_ascii=False
            )
            (aside / MANIFEST).write_text(text + "\n", encoding="utf-8")
            with _uninterrupted():
                if exists:
                    _swap(folder, aside, earlier, [*writers, MANIFEST])
                else:
                    aside.rename(folder)
        finally:
            shutil.rmtree(aside, ignore_errors=True)


def _swap(folder: Path, aside: Path, earlier: list[str], new: list[str]) -> None:
    """The manifest leaves first and arrives last. If a move fails, as when a spreadsheet has a
    file open on Windows, the others are undone."""
    moves = [(folder / name, aside / f"earlier-{name}") for name in earlier]
    moves += [(aside / name, folder / name) for name in new]
    for done, (source, target) in enumerate(moves):
        try:
            source.rename(target)
        except OSError:
            for origin, moved in reversed(moves[:done]):
                moved.rename(origin)
            raise


def _aside_in(folder: Path) -> Path:
    return folder / f".hayari-{uuid.uuid4().hex[:8]}"


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _as_input_error(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", file=str(folder)) from None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold a Ctrl-C back until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held = []
    usual = signal.signal(signal.SIGINT, lambda number, frame: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if held:
        signal.raise_signal(signal.SIGINT)
