"""`let`, applied where a function is first named. From there on its constants are in its text."""

from scanner.decimals import shown
from scanner.errors import InputError
from scanner.functions.catalog import built_in
from scanner.functions.user.constants import Constants
from scanner.settings import FunctionSpec


def bound(spec: FunctionSpec, let: Constants | None) -> FunctionSpec:
    if let is None or let == {}:
        return spec
    refusal = "let gives values to the constants of an expression"
    if not isinstance(spec, str):
        raise InputError(f"{refusal}; for a Python function, use functools.partial")
    if ":" in spec or built_in(spec) is not None:  # no expression has a colon
        raise InputError(f"{refusal}, and {shown(spec)} is not one")
    from scanner.functions.user.expression import Expression

    return Expression(spec, let).text
