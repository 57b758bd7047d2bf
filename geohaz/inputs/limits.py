"""Sizes above which a request is refused before any work is done."""

from geohaz.errors import GeohazError

CELLS_ON_DISK = 20_000_000_000
VALUES_IN_MEMORY = 1_000_000_000
VERTICES = 50_000_000
RUPTURES = 30_000_000
UNZIPPED_BYTES = 20_000_000_000


def require(count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise GeohazError(f"{what}: about {count:,.0f}, above the limit of {limit:,}; {remedy}")
