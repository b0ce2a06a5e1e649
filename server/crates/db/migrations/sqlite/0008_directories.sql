-- What a directory has sent by SCIM. None of it gives access: that is in the facts, which its changes also write.

CREATE TABLE directories (
    org_no INTEGER PRIMARY KEY REFERENCES orgs (no) ON DELETE CASCADE,
    -- The service account that was made for it.
    account_id BLOB REFERENCES principals (id) ON DELETE SET NULL,
    -- These two are JSON.
    last_request TEXT,
    last_error TEXT
) STRICT;

CREATE TABLE directory_users (
    no INTEGER PRIMARY KEY,
    org_no INTEGER NOT NULL REFERENCES orgs (no) ON DELETE CASCADE,
    user_id BLOB NOT NULL REFERENCES principals (id) ON DELETE CASCADE,
    -- JSON. The next three columns repeat some of it, to be searched.
    attributes TEXT NOT NULL,
    user_name_key TEXT NOT NULL,
    external_id TEXT,
    addresses TEXT NOT NULL,
    -- The directory's word, which is not always that of the account.
    active INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL
) STRICT;
CREATE INDEX directory_users_by_org ON directory_users (org_no, no);
CREATE UNIQUE INDEX directory_users_by_user ON directory_users (user_id, org_no);
CREATE UNIQUE INDEX directory_users_by_name ON directory_users (user_name_key, org_no);
CREATE INDEX directory_users_by_external_id ON directory_users (external_id, org_no);

-- A group is the directory's for as long as the same org defines it.
CREATE TABLE directory_groups (
    group_id BLOB PRIMARY KEY REFERENCES principals (id) ON DELETE CASCADE,
    org_no INTEGER NOT NULL REFERENCES orgs (no) ON DELETE CASCADE,
    external_id TEXT,
    updated_at INTEGER NOT NULL
) STRICT;
CREATE INDEX directory_groups_by_org ON directory_groups (org_no);

-- The groups in which a directory lists someone who is inactive there. They join when they are active again.
CREATE TABLE dormant_members (
    group_id BLOB NOT NULL REFERENCES directory_groups (group_id) ON DELETE CASCADE,
    user_id BLOB NOT NULL REFERENCES principals (id) ON DELETE CASCADE,
    PRIMARY KEY (group_id, user_id)
) STRICT;
CREATE INDEX dormant_members_by_user ON dormant_members (user_id);
