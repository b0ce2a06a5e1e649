-- The journal: every edit of a fact that access follows from. No foreign key ties it to those facts, so it
-- outlives them. It knows people by id alone.

-- One row. Nothing is known of earlier times.
CREATE TABLE journal_start (at INTEGER NOT NULL) STRICT;
INSERT INTO journal_start (at) VALUES (CAST(unixepoch('subsec') * 1000 AS INTEGER));

CREATE TABLE journal_changes (
    no INTEGER PRIMARY KEY,
    id BLOB NOT NULL UNIQUE,
    at INTEGER NOT NULL,
    -- NULL for what the server or its command line did.
    actor_id BLOB
) STRICT;

-- The values are JSON, and NULL where the fact does not exist.
CREATE TABLE journal_edits (
    change_no INTEGER NOT NULL,
    fact TEXT NOT NULL,
    key TEXT NOT NULL,
    old_value TEXT,
    new_value TEXT,
    PRIMARY KEY (change_no, fact, key)
) STRICT, WITHOUT ROWID;

ALTER TABLE audit_events ADD COLUMN change_id BLOB;
ALTER TABLE audit_events ADD COLUMN reason TEXT;

-- Lets a preview read the members of a large group from an index alone.
CREATE INDEX principals_as_facts ON principals (id, kind, org_no, active, name);
