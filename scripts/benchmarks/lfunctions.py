"""L-functions of higher degree and large conductor, beside lcalc and PARI."""

import importlib.util
from collections.abc import Iterator

from benchmarks.peers import beside, lcalc
from benchmarks.processes import Cost, Row, python, scanner, timed

CURVE = "[0,-1,1,-10,-20]"


def ours(arguments: str) -> tuple[Cost, Row]:
    """Not beside the release, which can do none of these."""
    cost = timed(scanner(arguments, "--workers", 1))
    return cost, (arguments, str(cost))


def pari(cost: Cost, function: str, height: float, note: str = "") -> Row:
    """At 64 bits, its least precision, and with the stack that it needs."""
    command = python(
        "from cypari import pari; pari.allocatemem(1 << 30, 1 << 32, silent=True)\n"
        f"print(pari('localbitprec(64); lfunzeros({function}, {height})'))"
    )
    return beside(cost, f"cypari lfunzeros to {height}{note}", command)


def measure() -> Iterator[Row]:
    if not importlib.util.find_spec("cypari"):
        yield "curves and fields", "skipped: cypari is not installed"
        return
    cost, row = ours(f"zeros -f elliptic:{CURVE} --count 10000")
    yield row
    _, figure = lcalc(cost, "-e --a1 0 --a2 -1 --a3 1 --a4 -10 --a6 -20 -z 1000")
    yield "  lcalc, for 1,000 of them", figure
    yield pari(cost, f"ellinit({CURVE})", 649.2, ", for 1,000")
    yield ours(f"zeros -f elliptic:{CURVE} --count 100000")[1]
    cost, row = ours("zeros -f dirichlet:9999991.2 --to 30")
    yield row
    yield pari(cost, "[znstar(9999991, 1), 2]", 30)
    yield ours("zeros -f dedekind:x^3-2 --count 10000")[1]
    yield ours("zeros -f epstein:1,0,5 --to 200")[1]
