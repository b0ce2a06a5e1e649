-- `no` is a row's internal number and `id` its public UUID. Times are milliseconds since the Unix epoch.
-- `name_key` is the name folded for search and sorting.
-- `deleted_with` is set on whatever is in the trash, to the `no` of the org or resource whose deletion took it there.

CREATE TABLE orgs (
    no INTEGER PRIMARY KEY,
    id BLOB NOT NULL UNIQUE,
    parent_no INTEGER REFERENCES orgs (no),
    root_no INTEGER NOT NULL,
    -- The numbers from the root down to this org, each followed by a dot.
    path TEXT NOT NULL,
    name TEXT NOT NULL,
    name_key TEXT NOT NULL,
    key TEXT,
    billing_no INTEGER REFERENCES orgs (no) ON DELETE SET NULL DEFERRABLE INITIALLY DEFERRED,
    max_orgs INTEGER,
    max_resources INTEGER,
    -- Totals for the subtree, this org included and the trash left out.
    org_count INTEGER NOT NULL DEFAULT 1,
    resource_count INTEGER NOT NULL DEFAULT 0,
    deleted_with INTEGER,
    deleted_at INTEGER,
    deleted_by TEXT,
    created_at INTEGER NOT NULL,
    version INTEGER NOT NULL DEFAULT 1
) STRICT;
CREATE INDEX orgs_by_path ON orgs (path);
CREATE INDEX orgs_by_parent ON orgs (parent_no, name_key, no);
CREATE INDEX orgs_by_name ON orgs (name_key, no);
CREATE UNIQUE INDEX orgs_by_key ON orgs (key, root_no) WHERE key IS NOT NULL AND deleted_with IS NULL;
CREATE INDEX orgs_by_billing ON orgs (billing_no) WHERE billing_no IS NOT NULL;
CREATE INDEX orgs_in_trash ON orgs (deleted_at) WHERE deleted_at IS NOT NULL;

-- A resource in a deleted org is in the trash with that org, and is not marked itself.
CREATE TABLE resources (
    no INTEGER PRIMARY KEY,
    id BLOB NOT NULL UNIQUE,
    org_no INTEGER NOT NULL REFERENCES orgs (no) ON DELETE CASCADE,
    -- The path of the resource that this one is nested in; NULL at the top level.
    nested_in TEXT,
    type TEXT NOT NULL,
    name TEXT NOT NULL,
    name_key TEXT NOT NULL,
    key TEXT,
    attributes TEXT NOT NULL,
    deleted_with INTEGER,
    deleted_at INTEGER,
    deleted_by TEXT,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL,
    version INTEGER NOT NULL DEFAULT 1
) STRICT;
-- The later columns of these three let a page or a decision be found from the index alone.
CREATE INDEX resources_by_org ON resources (org_no, name_key, no, deleted_with);
CREATE INDEX resources_by_name ON resources (name_key, no, org_no, deleted_with);
CREATE INDEX resources_by_key ON resources (key, type, org_no, no, nested_in, deleted_with) WHERE key IS NOT NULL;
CREATE INDEX resources_by_nesting ON resources (nested_in) WHERE nested_in IS NOT NULL;
CREATE INDEX resources_by_deletion ON resources (deleted_with) WHERE deleted_with IS NOT NULL;

CREATE TABLE principals (
    no INTEGER PRIMARY KEY,
    id BLOB NOT NULL UNIQUE,
    kind TEXT NOT NULL CHECK (kind IN ('user', 'serviceAccount', 'group')),
    -- Where a group or service account is defined.
    org_no INTEGER REFERENCES orgs (no) ON DELETE CASCADE,
    name TEXT NOT NULL,
    name_key TEXT NOT NULL,
    email TEXT UNIQUE,
    -- Whether an operator gave the address. One that came from an invitation is anybody's claim.
    email_vouched INTEGER NOT NULL DEFAULT FALSE,
    key TEXT UNIQUE,
    password_hash TEXT,
    operator INTEGER NOT NULL DEFAULT FALSE,
    active INTEGER NOT NULL DEFAULT TRUE,
    deleted_with INTEGER,
    created_at INTEGER NOT NULL,
    version INTEGER NOT NULL DEFAULT 1
) STRICT;
CREATE INDEX principals_by_name ON principals (name_key, no);
CREATE INDEX principals_by_org ON principals (org_no) WHERE org_no IS NOT NULL;

-- Who a user is at an identity provider.
CREATE TABLE identities (
    issuer TEXT NOT NULL,
    subject TEXT NOT NULL,
    principal_id BLOB NOT NULL REFERENCES principals (id) ON DELETE CASCADE,
    PRIMARY KEY (issuer, subject),
    UNIQUE (principal_id, issuer)
) STRICT, WITHOUT ROWID;

CREATE TABLE group_members (
    group_id BLOB NOT NULL REFERENCES principals (id) ON DELETE CASCADE,
    member_id BLOB NOT NULL REFERENCES principals (id) ON DELETE CASCADE,
    PRIMARY KEY (member_id, group_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX group_members_by_group ON group_members (group_id, member_id);

-- The built-in roles have rows only to be referred to. Their names and permissions are in the code.
CREATE TABLE roles (
    no INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    org_no INTEGER REFERENCES orgs (no) ON DELETE CASCADE,
    name TEXT NOT NULL DEFAULT '',
    name_key TEXT NOT NULL DEFAULT '',
    permissions TEXT NOT NULL DEFAULT '[]',
    version INTEGER NOT NULL DEFAULT 1
) STRICT;
CREATE INDEX roles_by_org ON roles (org_no);
INSERT INTO roles (id) VALUES ('viewer'), ('editor'), ('admin'), ('owner');

CREATE TABLE grants (
    no INTEGER PRIMARY KEY,
    id BLOB NOT NULL UNIQUE,
    org_no INTEGER NOT NULL REFERENCES orgs (no) ON DELETE CASCADE,
    principal_id BLOB NOT NULL REFERENCES principals (id) ON DELETE CASCADE,
    role TEXT NOT NULL REFERENCES roles (id) ON DELETE CASCADE,
    expires_at INTEGER
) STRICT;
CREATE UNIQUE INDEX grants_by_org ON grants (org_no, principal_id, role);
CREATE INDEX grants_by_principal ON grants (principal_id, org_no);
CREATE INDEX grants_by_role ON grants (role);

CREATE TABLE shares (
    no INTEGER PRIMARY KEY,
    id BLOB NOT NULL UNIQUE,
    resource_no INTEGER NOT NULL REFERENCES resources (no) ON DELETE CASCADE,
    principal_id BLOB REFERENCES principals (id) ON DELETE CASCADE,
    org_no INTEGER REFERENCES orgs (no) ON DELETE CASCADE,
    role TEXT NOT NULL REFERENCES roles (id) ON DELETE CASCADE,
    expires_at INTEGER,
    created_by BLOB NOT NULL,
    CHECK ((principal_id IS NULL) <> (org_no IS NULL))
) STRICT;
CREATE INDEX shares_by_resource ON shares (resource_no);
CREATE INDEX shares_by_principal ON shares (principal_id) WHERE principal_id IS NOT NULL;
CREATE INDEX shares_by_org ON shares (org_no) WHERE org_no IS NOT NULL;
CREATE INDEX shares_by_role ON shares (role);

-- `permissions`, `exempt` and `types` are JSON arrays.
CREATE TABLE policies (
    no INTEGER PRIMARY KEY,
    id BLOB NOT NULL UNIQUE,
    org_no INTEGER NOT NULL REFERENCES orgs (no) ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('deny', 'allowedTypes')),
    permissions TEXT NOT NULL,
    exempt TEXT NOT NULL,
    types TEXT NOT NULL,
    version INTEGER NOT NULL DEFAULT 1
) STRICT;
CREATE INDEX policies_by_org ON policies (org_no);

CREATE TABLE invitations (
    no INTEGER PRIMARY KEY,
    id BLOB NOT NULL UNIQUE,
    secret_hash TEXT NOT NULL UNIQUE,
    org_no INTEGER NOT NULL REFERENCES orgs (no) ON DELETE CASCADE,
    email TEXT NOT NULL,
    role TEXT NOT NULL REFERENCES roles (id) ON DELETE CASCADE,
    inviter_id BLOB NOT NULL REFERENCES principals (id) ON DELETE CASCADE,
    expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX invitations_by_org ON invitations (org_no);

-- Sign-ins, API tokens, and the links that set up the installation or a password.
CREATE TABLE credentials (
    no INTEGER PRIMARY KEY,
    id BLOB NOT NULL UNIQUE,
    kind TEXT NOT NULL CHECK (kind IN ('session', 'token', 'setup', 'recovery')),
    secret_hash TEXT NOT NULL UNIQUE,
    principal_id BLOB REFERENCES principals (id) ON DELETE CASCADE,
    name TEXT NOT NULL,
    name_key TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    expires_at INTEGER
) STRICT;
CREATE INDEX credentials_by_principal ON credentials (principal_id, kind);

CREATE TABLE password_attempts (
    bucket TEXT PRIMARY KEY,
    attempts INTEGER NOT NULL,
    resets_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- Names are copied in, so that an event outlives what it is about.
CREATE TABLE audit_events (
    no INTEGER PRIMARY KEY,
    id BLOB NOT NULL,
    at INTEGER NOT NULL,
    actor_id BLOB,
    actor_name TEXT,
    action TEXT NOT NULL,
    target_kind TEXT NOT NULL,
    target_id BLOB NOT NULL,
    target_name TEXT NOT NULL,
    details TEXT NOT NULL
) STRICT;
CREATE INDEX audit_events_by_target ON audit_events (target_id);

-- The orgs in whose log an event appears: those where it happened, and all that were above them at the time.
CREATE TABLE audit_scopes (
    org_no INTEGER NOT NULL REFERENCES orgs (no) ON DELETE CASCADE,
    event_no INTEGER NOT NULL REFERENCES audit_events (no),
    PRIMARY KEY (org_no, event_no)
) STRICT, WITHOUT ROWID;

-- The sum of these rises with every change to what decisions keep in memory. Writers spread over several rows, so that
-- they rarely wait for each other.
CREATE TABLE revisions (slot INTEGER PRIMARY KEY, count INTEGER NOT NULL DEFAULT 0) STRICT;
INSERT INTO revisions (slot) VALUES (0);
CREATE TRIGGER principals_insert AFTER INSERT ON principals BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER principals_update AFTER UPDATE ON principals BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER principals_delete AFTER DELETE ON principals BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER group_members_insert AFTER INSERT ON group_members BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER group_members_update AFTER UPDATE ON group_members BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER group_members_delete AFTER DELETE ON group_members BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER grants_insert AFTER INSERT ON grants BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER grants_update AFTER UPDATE ON grants BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER grants_delete AFTER DELETE ON grants BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER roles_update AFTER UPDATE ON roles BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER roles_delete AFTER DELETE ON roles BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER policies_insert AFTER INSERT ON policies BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER policies_update AFTER UPDATE ON policies BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER policies_delete AFTER DELETE ON policies BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER credentials_update AFTER UPDATE ON credentials BEGIN UPDATE revisions SET count = count + 1; END;
CREATE TRIGGER credentials_delete AFTER DELETE ON credentials BEGIN UPDATE revisions SET count = count + 1; END;

-- Trigram indexes, for finding any part of a name.
CREATE VIRTUAL TABLE org_names USING fts5 (
    name_key, content = 'orgs', content_rowid = 'no', columnsize = 0, tokenize = 'trigram case_sensitive 1'
);
CREATE TRIGGER org_names_insert AFTER INSERT ON orgs BEGIN
    INSERT INTO org_names (rowid, name_key) VALUES (new.no, new.name_key);
END;
CREATE TRIGGER org_names_update AFTER UPDATE OF name_key ON orgs WHEN old.name_key <> new.name_key BEGIN
    INSERT INTO org_names (org_names, rowid, name_key) VALUES ('delete', old.no, old.name_key);
    INSERT INTO org_names (rowid, name_key) VALUES (new.no, new.name_key);
END;
CREATE TRIGGER org_names_delete AFTER DELETE ON orgs BEGIN
    INSERT INTO org_names (org_names, rowid, name_key) VALUES ('delete', old.no, old.name_key);
END;
CREATE VIRTUAL TABLE resource_names USING fts5 (
    name_key, content = 'resources', content_rowid = 'no', columnsize = 0, tokenize = 'trigram case_sensitive 1'
);
CREATE TRIGGER resource_names_insert AFTER INSERT ON resources BEGIN
    INSERT INTO resource_names (rowid, name_key) VALUES (new.no, new.name_key);
END;
CREATE TRIGGER resource_names_update AFTER UPDATE OF name_key ON resources WHEN old.name_key <> new.name_key BEGIN
    INSERT INTO resource_names (resource_names, rowid, name_key) VALUES ('delete', old.no, old.name_key);
    INSERT INTO resource_names (rowid, name_key) VALUES (new.no, new.name_key);
END;
CREATE TRIGGER resource_names_delete AFTER DELETE ON resources BEGIN
    INSERT INTO resource_names (resource_names, rowid, name_key) VALUES ('delete', old.no, old.name_key);
END;
