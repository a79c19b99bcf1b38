-- Tables are named in the singular and are the store's own business.
-- The views of the next migration, named in the plural, are what users query.

CREATE TABLE run (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    experiment TEXT NOT NULL,
    status     TEXT NOT NULL CHECK (status IN ('running', 'done', 'failed', 'interrupted')),
    note       TEXT NOT NULL DEFAULT '',
    complete   INTEGER NOT NULL DEFAULT 0, -- it reached its end, though some fits may have failed
    started    TEXT NOT NULL DEFAULT (strftime('%Y-%m-%d %H:%M:%f', 'now')),
    heartbeat  TEXT NOT NULL DEFAULT (strftime('%Y-%m-%d %H:%M:%f', 'now')), -- its last sign of life
    command    TEXT NOT NULL,
    version    TEXT NOT NULL,
    code       TEXT NOT NULL,
    kernels    TEXT NOT NULL,
    host       TEXT NOT NULL,
    machine    TEXT NOT NULL,
    shard      INTEGER NOT NULL DEFAULT 0,
    shards     INTEGER NOT NULL DEFAULT 0,
    merged     TEXT NOT NULL DEFAULT '',
    file       TEXT NOT NULL DEFAULT '',
    reference  TEXT NOT NULL DEFAULT '',
    synthetic  INTEGER NOT NULL DEFAULT 0,
    paper_iri  INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX run_by_experiment ON run (experiment, complete);

CREATE TABLE run_option (
    run   INTEGER NOT NULL REFERENCES run ON DELETE CASCADE,
    name  TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (run, name)
);

CREATE TABLE run_stage (
    run        INTEGER NOT NULL REFERENCES run ON DELETE CASCADE,
    name       TEXT NOT NULL,
    seconds    REAL NOT NULL,
    peak_bytes INTEGER NOT NULL,
    computed   INTEGER NOT NULL,
    cached     INTEGER NOT NULL,
    PRIMARY KEY (run, name)
);

CREATE TABLE run_warning (
    run     INTEGER NOT NULL REFERENCES run ON DELETE CASCADE,
    message TEXT NOT NULL,
    PRIMARY KEY (run, message)
);

-- A file's checksum, trusted only while its stamp (inode, size, modification and change time) is the same.
CREATE TABLE file_checksum (
    path     TEXT PRIMARY KEY,
    stamp    TEXT NOT NULL,
    checksum TEXT NOT NULL
);

-- A Parquet file of the cache, keyed by its inputs, its settings and the code that wrote it.
CREATE TABLE parquet (
    key      TEXT PRIMARY KEY,
    path     TEXT NOT NULL,
    checksum TEXT NOT NULL,
    summary  TEXT NOT NULL
);

CREATE TABLE source (
    run       INTEGER NOT NULL REFERENCES run ON DELETE CASCADE,
    path      TEXT NOT NULL,
    kind      TEXT NOT NULL,
    checksum  TEXT NOT NULL,
    rows_read INTEGER NOT NULL,
    rows_used INTEGER NOT NULL,
    parquet   TEXT NOT NULL,
    PRIMARY KEY (run, path)
);

CREATE TABLE source_drop (
    run     INTEGER NOT NULL REFERENCES run ON DELETE CASCADE,
    path    TEXT NOT NULL,
    reason  TEXT NOT NULL,
    dropped INTEGER NOT NULL,
    PRIMARY KEY (run, path, reason)
);

CREATE TABLE dataset (
    id           INTEGER PRIMARY KEY,
    run          INTEGER NOT NULL REFERENCES run ON DELETE CASCADE,
    category     TEXT NOT NULL,
    weeks        INTEGER NOT NULL, -- 0 for data without weeks
    placebo_seed INTEGER NOT NULL, -- 0 for the real data
    start        INTEGER NOT NULL,
    split        TEXT NOT NULL,
    products     INTEGER NOT NULL,
    assortments  INTEGER NOT NULL,
    transactions NUMERIC NOT NULL,
    floor_loss   REAL NOT NULL,
    parquet      TEXT NOT NULL,
    UNIQUE (run, category, weeks, placebo_seed)
);

CREATE TABLE product (
    dataset      INTEGER NOT NULL REFERENCES dataset ON DELETE CASCADE,
    id           TEXT NOT NULL,
    position     INTEGER NOT NULL,
    label        TEXT,
    transactions NUMERIC NOT NULL,
    mean_price   REAL,
    PRIMARY KEY (dataset, id)
) WITHOUT ROWID;

-- A fit belongs to no run: every run that asks for the same key shares it.
CREATE TABLE fit (
    id          INTEGER PRIMARY KEY,
    key         TEXT NOT NULL UNIQUE,
    model       TEXT NOT NULL,
    status      TEXT NOT NULL CHECK (status IN ('ok', 'unconverged', 'skipped', 'failed')),
    note        TEXT NOT NULL,
    train_loss  REAL,
    test_loss   REAL,
    accuracy    REAL,
    share_error REAL,
    seconds     REAL NOT NULL
);

CREATE TABLE fit_model (
    fit        INTEGER PRIMARY KEY REFERENCES fit ON DELETE CASCADE,
    diversions TEXT NOT NULL, -- a JSON matrix, [removed][other], in product order
    saved      BLOB NOT NULL
);

CREATE TABLE fit_setting (
    fit   INTEGER NOT NULL REFERENCES fit ON DELETE CASCADE,
    name  TEXT NOT NULL,
    value TEXT NOT NULL,
    tuned INTEGER NOT NULL,
    PRIMARY KEY (fit, name)
) WITHOUT ROWID;

CREATE TABLE fit_parameter (
    fit       INTEGER NOT NULL REFERENCES fit ON DELETE CASCADE,
    position  INTEGER NOT NULL,
    name      TEXT NOT NULL,
    product   TEXT,
    other     TEXT,
    value     REAL,
    std_error REAL,
    PRIMARY KEY (fit, position)
) WITHOUT ROWID;

CREATE TABLE fit_share (
    fit       INTEGER NOT NULL REFERENCES fit ON DELETE CASCADE,
    product   TEXT NOT NULL,
    observed  REAL NOT NULL,
    predicted REAL NOT NULL,
    PRIMARY KEY (fit, product)
) WITHOUT ROWID;

-- The test loss of one fit less that of another, for every ordered pair on the same split.
CREATE TABLE fit_difference (
    fit       INTEGER NOT NULL REFERENCES fit ON DELETE CASCADE,
    other     INTEGER NOT NULL REFERENCES fit ON DELETE CASCADE,
    mean      REAL,
    std_error REAL,
    PRIMARY KEY (fit, other)
) WITHOUT ROWID;
CREATE INDEX fit_difference_by_other ON fit_difference (other);

CREATE TABLE result (
    dataset  INTEGER NOT NULL REFERENCES dataset ON DELETE CASCADE,
    model    TEXT NOT NULL,
    seed     INTEGER NOT NULL,
    position INTEGER NOT NULL,
    fit      INTEGER NOT NULL REFERENCES fit,
    PRIMARY KEY (dataset, model, seed)
) WITHOUT ROWID;
CREATE INDEX result_by_fit ON result (fit);
