"""What a user can say of a table that does not explain itself."""

from decimal import Decimal
from typing import NamedTuple


class Hints(NamedTuple):
    column: str | None = None
    mark: str | None = None
    """The decimal mark."""
    offset: Decimal | None = None
    tolerance: Decimal | None = None
    ignore_indices: bool = False


class TableError(Exception):
    """Why a table cannot be read. The table's name is added where it is caught."""
