"""Where the templates, static files and fixtures are, in a checkout and in an installed wheel."""

from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
FILES = _ROOT if (_ROOT / "fixtures" / "rulebooks").is_dir() else _ROOT / "mtsoffice_files"
