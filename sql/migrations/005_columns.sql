-- How each input file's columns were read. A column has a row for each of its uses.
CREATE TABLE source_column (
    run      INTEGER NOT NULL REFERENCES run ON DELETE CASCADE,
    path     TEXT NOT NULL,
    position INTEGER NOT NULL,
    name     TEXT NOT NULL,
    role     TEXT NOT NULL,
    PRIMARY KEY (run, path, position)
) WITHOUT ROWID;

CREATE VIEW all_columns AS
SELECT experiment, path, name AS "column", role, position, run
FROM source_column JOIN run ON run.id = source_column.run;

CREATE VIEW columns AS SELECT * FROM all_columns WHERE run IN (SELECT run FROM current_runs);
