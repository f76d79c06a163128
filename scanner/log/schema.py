"""Format 2 of the log. Every later release must read it: change nothing here without a new one.

Format 1 is a plain log without `seal`, `blocks`, the triggers and `at_im_exact`.
"""

APPLICATION_ID = int.from_bytes(b"HnkL")
FORMAT_VERSION = 2
PAGE_SIZE = 8192

PLAIN_TABLES = ("log", "zeros", "crossing_rows", "crossing_kinds", "other_events")
SEALING_TABLES = ("log", "seal", "blocks")

_SEALING = f"""
PRAGMA user_version = {FORMAT_VERSION};

CREATE TABLE seal (
    layout TEXT NOT NULL,
    unchecked INTEGER NOT NULL,
    last INTEGER NOT NULL,
    tokens TEXT NOT NULL,
    open INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    edited TEXT
);

CREATE TABLE blocks (
    seq INTEGER PRIMARY KEY,
    last INTEGER NOT NULL,
    height NOT NULL,
    zeros INTEGER NOT NULL,
    poles INTEGER NOT NULL,
    rank_two INTEGER NOT NULL,
    unresolved INTEGER NOT NULL,
    ends INTEGER NOT NULL,
    data_checksum INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    data BLOB NOT NULL
);
"""

COMPACT = f"""
PRAGMA application_id = {APPLICATION_ID};

CREATE TABLE log (
    id TEXT NOT NULL,
    checkpoint TEXT NOT NULL,
    runs INTEGER NOT NULL
);
{_SEALING}"""

_CROSSINGS = """
CREATE VIEW crossings AS
SELECT seq, CAST(at_exact AS REAL) AS at, direction, rank, n_plus, n_minus, n_zero, multiplicity,
    u_re, u_im, CAST(re_exact AS REAL) AS re, CAST(im_exact AS REAL) AS im, nodes, residual,
    planted, at_exact, re_exact, im_exact, CAST(at_im_exact AS REAL) AS at_im, at_im_exact
FROM crossing_rows LEFT JOIN crossing_kinds USING (kind);
"""


def _trigger(table: str, change: str) -> str:
    """It tells an edit made with SQL, which is read as it stands, from damage."""
    return (
        f"CREATE TRIGGER IF NOT EXISTS {table}_{change.lower()} AFTER {change} ON {table} "
        f"BEGIN UPDATE seal SET edited = '{table}' WHERE edited IS NULL; END;\n"
    )


_WATCH_CHANGES = "".join(
    _trigger(table, change) for table in PLAIN_TABLES for change in ("UPDATE", "DELETE")
)
# These would slow the writer by a third, so they stand only while there is none.
WATCH_INSERTS = "".join(_trigger(table, "INSERT") for table in PLAIN_TABLES)
IGNORE_INSERTS = "".join(f"DROP TRIGGER IF EXISTS {table}_insert;\n" for table in PLAIN_TABLES)

# A position is stored once, as text; SQLite derives the double. It is STORED where it is indexed,
# because versions of SQLite round text differently. Floats have no declared type, as REAL would
# drop the sign of -0.0.
PLAIN = f"""{COMPACT}
CREATE TABLE zeros (
    seq INTEGER PRIMARY KEY CHECK (seq > 0),
    idx INTEGER,
    re REAL GENERATED ALWAYS AS (CAST(re_exact AS REAL)) STORED,
    im REAL GENERATED ALWAYS AS (CAST(im_exact AS REAL)) VIRTUAL,
    re_exact TEXT NOT NULL,
    im_exact TEXT NOT NULL DEFAULT '0',
    multiplicity INTEGER NOT NULL DEFAULT 1,
    error,
    planted INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX zeros_by_height ON zeros (re);
CREATE INDEX zeros_by_index ON zeros (idx);

CREATE TABLE crossing_kinds (
    kind INTEGER PRIMARY KEY,
    direction TEXT NOT NULL,
    n_plus INTEGER,
    n_minus INTEGER,
    n_zero INTEGER,
    multiplicity INTEGER NOT NULL,
    u_re,
    u_im,
    im_exact TEXT NOT NULL,
    nodes INTEGER NOT NULL,
    planted INTEGER NOT NULL,
    at_im_exact TEXT NOT NULL DEFAULT '0'
);

CREATE TABLE crossing_rows (
    seq INTEGER PRIMARY KEY CHECK (seq > 0),
    at_exact TEXT NOT NULL,
    re_exact TEXT NOT NULL,
    rank INTEGER NOT NULL,
    residual,
    kind INTEGER NOT NULL REFERENCES crossing_kinds
);
CREATE INDEX crossings_of_rank_two ON crossing_rows (seq) WHERE rank = 2;
{_CROSSINGS}
CREATE TABLE other_events (
    seq INTEGER PRIMARY KEY CHECK (seq > 0),
    type TEXT NOT NULL,
    fields TEXT NOT NULL
);
CREATE INDEX other_events_by_type ON other_events (type);
{_WATCH_CHANGES}"""

FROM_FORMAT_1 = f"""{_SEALING}
ALTER TABLE crossing_kinds ADD COLUMN at_im_exact TEXT NOT NULL DEFAULT '0';
DROP VIEW IF EXISTS crossings;
{_CROSSINGS}{_WATCH_CHANGES}"""


def statements(script: str) -> list[str]:
    """One by one, since `executescript` would end the transaction that is under way."""
    return [each for each in script.split(";\n") if each.strip()]
