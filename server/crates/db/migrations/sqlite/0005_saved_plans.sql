-- Saved plans. No foreign key ties one to its people, so a deleted service account takes none with it.
CREATE TABLE saved_plans (
    no INTEGER PRIMARY KEY,
    id BLOB NOT NULL UNIQUE,
    -- NULL for the undo of an event that is in no org's log.
    org_no INTEGER REFERENCES orgs (no) ON DELETE CASCADE,
    author_id BLOB NOT NULL,
    name TEXT NOT NULL,
    name_key TEXT NOT NULL,
    operation_count INTEGER NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('draft', 'scheduled', 'held', 'applied')),
    review TEXT NOT NULL CHECK (review IN ('private', 'shared', 'revised')),
    -- Whose rights count: who scheduled it, or who applied it.
    runner_id BLOB,
    due_at INTEGER,
    -- These four are JSON.
    terms TEXT,
    cause TEXT,
    outcome TEXT,
    undoing TEXT,
    updated_at INTEGER NOT NULL,
    version INTEGER NOT NULL
) STRICT;
CREATE INDEX saved_plans_by_org ON saved_plans (org_no);
CREATE INDEX saved_plans_by_author ON saved_plans (author_id);
CREATE INDEX saved_plans_due ON saved_plans (due_at, no) WHERE state = 'scheduled';

-- Each as the JSON that the API takes.
CREATE TABLE saved_plan_operations (
    plan_no INTEGER NOT NULL REFERENCES saved_plans (no) ON DELETE CASCADE,
    step INTEGER NOT NULL,
    operation TEXT NOT NULL,
    PRIMARY KEY (plan_no, step)
) STRICT, WITHOUT ROWID;

CREATE TABLE saved_plan_reviewers (
    plan_no INTEGER NOT NULL REFERENCES saved_plans (no) ON DELETE CASCADE,
    principal_id BLOB NOT NULL,
    PRIMARY KEY (plan_no, principal_id)
) STRICT, WITHOUT ROWID;

-- Whom a plan affected when it was scheduled, with a digest of how.
CREATE TABLE saved_plan_people (
    plan_no INTEGER NOT NULL REFERENCES saved_plans (no) ON DELETE CASCADE,
    principal_id BLOB NOT NULL,
    visibility TEXT NOT NULL,
    digest TEXT NOT NULL,
    PRIMARY KEY (plan_no, principal_id)
) STRICT, WITHOUT ROWID;
