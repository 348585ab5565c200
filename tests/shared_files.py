"""Rulebook cases and public files, which are read in place from the folder beside the checkout."""

import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

# In CI a missing folder must fail the test, not skip it.
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir() and "CI" not in os.environ, reason=f"the shared folder is not at {SHARED}"
)
