"""Which optbio this is. Two checkouts may share a version number and still compute differently."""

import hashlib
from pathlib import Path


def _digest_of_source() -> str:
    package, digest = Path(__file__).parent, hashlib.sha256()
    files = [*package.rglob("*.py"), *package.rglob("*.json")]
    for path in sorted(files, key=lambda each: each.relative_to(package).parts):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


BUILD = _digest_of_source()
