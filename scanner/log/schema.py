"""Format 2 of the log. Every later release must read it: change nothing here without a new one."""

APPLICATION_ID = int.from_bytes(b"HnkL")
FORMAT_VERSION = 2
PAGE_SIZE = 8192

TABLES = frozenset({"log", "zeros", "crossing_rows", "crossing_kinds", "other_events"})

# A position is stored once, as text; SQLite derives the double. It is STORED where it is indexed,
# because versions of SQLite round text differently. Floats have no declared type, as REAL would
# drop the sign of -0.0.
SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};

CREATE TABLE log (
    id TEXT NOT NULL,
    checkpoint TEXT NOT NULL,
    runs INTEGER NOT NULL
);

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

CREATE VIEW crossings AS
SELECT seq, CAST(at_exact AS REAL) AS at, direction, rank, n_plus, n_minus, n_zero, multiplicity,
    u_re, u_im, CAST(re_exact AS REAL) AS re, CAST(im_exact AS REAL) AS im, nodes, residual,
    planted, at_exact, re_exact, im_exact, CAST(at_im_exact AS REAL) AS at_im, at_im_exact
FROM crossing_rows LEFT JOIN crossing_kinds USING (kind);

CREATE TABLE other_events (
    seq INTEGER PRIMARY KEY CHECK (seq > 0),
    type TEXT NOT NULL,
    fields TEXT NOT NULL
);
CREATE INDEX other_events_by_type ON other_events (type);
"""

FROM_FORMAT_1 = (
    "ALTER TABLE crossing_kinds ADD COLUMN at_im_exact TEXT NOT NULL DEFAULT '0'",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
