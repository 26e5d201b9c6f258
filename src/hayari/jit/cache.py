"""Numba's cache on disk, made safe: a file that is stale, damaged or unwritable costs only time."""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile

from hayari.jit.digest import digest_of

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Each signature has files of its own, named by a digest of what is compiled in."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._use_files_of(signature, context.codegen())
        return super().load_overload(signature, context)

    def save_overload(self, signature: Any, result: Any) -> None:
        self._use_files_of(signature, result.codegen)
        with suppress(OSError):
            super().save_overload(signature, result)

    def _use_files_of(self, signature: Any, codegen: Any) -> None:
        """Numba compiles one function at a time, so no other thread is using the cache."""
        arguments = getattr(signature, "args", signature)
        digest = digest_of(self._py_func, arguments, codegen.magic_tuple(), np.__version__)
        self._cache_file = _CheckedFiles(
            self.cache_path, f"{self._impl.filename_base}.{digest}", source_stamp=digest
        )


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each ends with its SHA-256, which pickle ignores. Damaged machine code would still run."""

    def _load_index(self) -> Any:
        return super()._load_index() if _is_intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[BinaryIO]:
        content = io.BytesIO()
        yield content
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())


def _is_intact(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-_CHECKSUM_BYTES]).digest() == content[-_CHECKSUM_BYTES:]
