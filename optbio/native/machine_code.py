"""From LLVM IR to a function in memory, through a cache on disk."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
from platformdirs import user_cache_path

from optbio.errors import InputError
from optbio.files import write_files

_DIGEST_BYTES = 32
_MOST_CACHED_FILES = 500


@cache
def _processor() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return "", ""


def _machine() -> Any:
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=1, jit=True)


def loaded(identity: str, source: Callable[[], str], name: str) -> tuple[int, Any]:
    """The address of the function `name`, and what must be kept for as long as it is called.

    `identity` must change whenever the source does.
    """
    described = (identity, llvmlite.__version__, llvm.get_process_triple(), *_processor())
    path = user_cache_path("optbio") / f"{hashlib.sha256(repr(described).encode()).hexdigest()}.o"
    code = _recalled(path)
    if code is None:
        module = llvm.parse_assembly(source())
        module.triple = llvm.get_process_triple()
        code = _machine().emit_object(module)
        _remember(path, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(name), engine


def _recalled(path: Path) -> bytes | None:
    """A damaged file would crash the process, so each begins with its own digest."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == digest else None


def _remember(path: Path, code: bytes) -> None:
    """Where there is no place to write, each run compiles afresh."""
    with suppress(InputError, OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_files({path: hashlib.sha256(code).digest() + code})
        oldest_first = sorted(path.parent.glob("*.o"), key=lambda each: each.stat().st_mtime)
        for each in oldest_first[:-_MOST_CACHED_FILES]:
            each.unlink()
