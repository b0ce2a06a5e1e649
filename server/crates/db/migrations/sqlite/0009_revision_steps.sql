-- How far a write moved the revision, for the writes that decisions can follow without forgetting all that they know.
CREATE TABLE revision_steps (
    no INTEGER PRIMARY KEY,
    distance INTEGER NOT NULL,
    -- The journal's change whose grants, memberships and policies it wrote. NULL if it wrote a credential.
    change_no INTEGER
) STRICT;
