"""The random draw of a Collège Restreint (FR Annex G)."""

import hashlib
from collections.abc import Iterable


def order(seed: str, candidates: Iterable[str]) -> list[str]:
    """Firms are asked in this order. An auditor repeats it by sorting on the SHA-256 of `SEED:CODE`."""
    return sorted(candidates, key=lambda code: hashlib.sha256(f"{seed}:{code}".encode()).hexdigest())
