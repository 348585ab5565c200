"""A calculator's FILE argument, where `-` is standard input."""

from apps.core.errors import Invalid
from apps.core.tables import MAX_BYTES


def source_and_name(path: str, megabytes: int = MAX_BYTES // 2**20) -> tuple[bytes, str]:
    name = "standard input" if path == "-" else path
    try:
        with open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
            data = file.read(megabytes * 2**20 + 1)
    except OSError as error:
        raise Invalid(f"{name}: {error.strerror}.") from error
    if len(data) > megabytes * 2**20:
        raise Invalid(f"{name}: The limit is {megabytes} MB. Split the file.")
    return data, name
