"""The other names that functions go by, and what a name that is not known may have meant."""

import difflib
import re

from scanner.functions.user.operations import CONSTANTS, FUNCTIONS
from scanner.functions.user.tokens import cut

USUAL_VARIABLES = ("t", "x", "z", "s")

ALIASES = {
    **{"π": "pi", "j": "i", "I": "i", "ln": "log", "ei": "expi"},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"{kind}v": f"bessel{kind}" for kind in "jyik"},
    **{f"{kind}n": f"bessel{kind}" for kind in "jyk"},
}
DERIVATIVES = {
    **{f"{kind}vp": f"bessel{kind}" for kind in "jyik"},
    **{f"h{number}vp": f"hankel{number}" for number in "12"},
}

_BUILT_IN = {
    "xi": "xi",
    "davenport": "davenport-heilbronn",
    "heilbronn": "davenport-heilbronn",
    "dirichlet": "dirichlet:Q.N",
    "ramanujan": "ramanujan",
    "elliptic": "elliptic:[a1,a2,a3,a4,a6]",
    "dedekind": "dedekind:POLYNOMIAL",
    "epstein": "epstein:A,B,C",
    "lfunction": "lfunction:FILE",
}
# These can be a variable too, so they are looked up only once a name has been refused.
_NICKNAMES = {
    **dict.fromkeys(("dh", "d_h"), "davenport-heilbronn"),
    **dict.fromkeys(("riemann", "hardy", "siegelz", "ζ", "ξ"), "xi"),
    **dict.fromkeys(("tau", "delta", "τ", "δ"), "ramanujan"),
    **dict.fromkeys(("ec", "curve"), _BUILT_IN["elliptic"]),
    **dict.fromkeys(("l", "chi"), "dirichlet:Q.N or lfunction:FILE"),
}
_OTHER_NOTATIONS = {
    **{"ai": "airyai", "bi": "airybi", "airy": "airyai", "ζ": "zeta", "γ": "gamma"},
    **{"psi": "digamma", "ψ": "digamma", "gammaln": "loggamma", "lgamma": "loggamma"},
    **{"faddeeva": "wofz", "productlog": "lambertw", "w": "lambertw or wofz"},
}
_REWRITINGS = {
    "pow": "a^b",
    "power": "a^b",
    "factorial": "gamma(t+1)",
    "sinc": "sin(t)/t",
    "erfcx": "wofz(i*t)",
}
_NOT_ANALYTIC = {"abs", "re", "im", "real", "imag", "conj", "conjugate", "arg", "sign", "floor"}
_MODULES = {"np", "numpy", "math", "cmath", "mp", "mpmath", "scipy", "special"}


def is_known(name: str) -> bool:
    return name in ALIASES or name in CONSTANTS or name in FUNCTIONS or name in DERIVATIVES


def misuse(name: str) -> str | None:
    """Why this name is a mistake and not a variable, if it is."""
    lower = name.lower()
    if name == "xi":
        return "xi is built in and stands alone; in an expression, ζ on its line is zeta(1/2 + i*t)"
    if name in _BUILT_IN:
        return f"{_BUILT_IN[name]} is built in and stands alone, not in an expression"
    if nearest := difflib.get_close_matches(cut(lower), _BUILT_IN, n=1, cutoff=0.82):
        return _built_in_hint(_BUILT_IN[nearest[0]])
    if lower in _NOT_ANALYTIC:
        return f"{lower} is not analytic, and only analytic functions can be scanned"
    if name in _MODULES:
        return "write functions without their module, as in sin(t)"
    if lower in {"inf", "infinity", "nan"}:
        return "numbers must be finite"
    if re.fullmatch("(pi|i|t){2,3}|(pi|i){1,2}[xzs]", name):
        return f"did you mean {'*'.join(re.findall('pi|.', name))}?"
    if name[-1] in USUAL_VARIABLES and ALIASES.get(name[:-1], name[:-1]) in FUNCTIONS:
        return f"did you mean {name[:-1]}({name[-1]})?"
    return None


def _built_in_hint(form: str) -> str:
    return f"did you mean {form}? It stands alone, not in an expression"


def function_hint(name: str, variable: str, *, is_alone: bool) -> str:
    """For a name that is called, or that is the whole expression."""
    lower = cut(name.lower())
    if is_alone and lower in _NICKNAMES:
        return f"did you mean {_NICKNAMES[lower]}?"
    if parts := re.fullmatch(r"(?:bessel_?)?([jyik])_?([0-9]*)", lower):
        return f"write bessel{parts[1]}({parts[2] or 'n'}, {variable})" + _or_constant(name)
    if parts := re.fullmatch(r"(?:h|hankel_?h?)_?([12]?)[0-9]*", lower):
        return f"write hankel{parts[1] or 1}(n, {variable})" + _or_constant(name)
    if lower in _REWRITINGS:
        return f"write {_REWRITINGS[lower]}"
    if lower in _OTHER_NOTATIONS:
        return f"did you mean {_OTHER_NOTATIONS[lower]}?"
    if lower in _NICKNAMES and len(lower) > 1:
        return _built_in_hint(_NICKNAMES[lower])
    known = [*CONSTANTS, *FUNCTIONS, *ALIASES, *DERIVATIVES, *_BUILT_IN]
    if len(lower) > 1 and (nearest := difflib.get_close_matches(lower, known, n=1, cutoff=0.7)):
        return f"did you mean {_BUILT_IN.get(nearest[0], nearest[0])}?"
    if is_alone:
        forms = ", ".join(dict.fromkeys(_BUILT_IN.values()))
        return f"a function is an expression such as sin(t), module:name, or one of {forms}"
    if len(name) == 1:
        return f"if it is a constant, give it a value, as in --let {name}=1"
    return f"the functions are {', '.join(name for name in FUNCTIONS if name.isidentifier())}"


def _or_constant(name: str) -> str:
    return f", or give a constant its value with --let {name}=1" if len(name) == 1 else ""


def unbound_hint(name: str, constants: list[str]) -> str:
    """For a name other than the variable."""
    for known in (*CONSTANTS, *constants):
        if name.lower() == known.lower():
            return f"did you mean {known}? If not, give one a value, as in --let {cut(name)}=1"
    return f"only one can be the variable, so give the other a value, as in --let {cut(name)}=1"
