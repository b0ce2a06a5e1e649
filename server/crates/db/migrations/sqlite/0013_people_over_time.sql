ALTER TABLE group_members ADD COLUMN expires_at INTEGER;
ALTER TABLE dormant_members ADD COLUMN expires_at INTEGER;
ALTER TABLE invitations ADD COLUMN role_expires_at INTEGER;
ALTER TABLE audit_events ADD COLUMN token_id BLOB;

-- The journal's last change when an invitation was made, or a plan's operations were written. An invitation lasted
-- seven days.
ALTER TABLE invitations ADD COLUMN last_change INTEGER NOT NULL DEFAULT 0;
UPDATE invitations SET last_change = (
    SELECT coalesce(max(c.no), 0) FROM journal_changes c WHERE c.at <= invitations.expires_at - 604800000
);
ALTER TABLE saved_plans ADD COLUMN last_change INTEGER NOT NULL DEFAULT 0;

-- Each principal's latest removal from an org's subtree, with its change in the journal.
CREATE TABLE departures (
    principal_id BLOB NOT NULL,
    org_no INTEGER NOT NULL REFERENCES orgs (no) ON DELETE CASCADE,
    change_no INTEGER NOT NULL,
    PRIMARY KEY (org_no, principal_id)
) STRICT;
CREATE INDEX departures_by_change ON departures (change_no);

-- A token passes both on to the tokens that it makes. `ends_by` is when its maker's rights were to end, and
-- `first_maker` is the person who made the first of the chain.
ALTER TABLE credentials ADD COLUMN ends_by INTEGER;
ALTER TABLE credentials ADD COLUMN first_maker BLOB;
UPDATE credentials SET first_maker = created_by;
CREATE INDEX credentials_by_first_maker ON credentials (first_maker) WHERE first_maker IS NOT NULL;
-- Both, as JSON, for an invitation that a service account's token has made.
ALTER TABLE invitations ADD COLUMN maker TEXT;

-- The users and groups that a directory has deleted. No foreign key ties a row to its group, which an undo can bring back.
CREATE TABLE directory_deletions (
    org_no INTEGER NOT NULL REFERENCES orgs (no) ON DELETE CASCADE,
    principal_id BLOB NOT NULL,
    external_id TEXT,
    PRIMARY KEY (org_no, principal_id)
) STRICT;
INSERT INTO directory_deletions (org_no, principal_id)
SELECT o.no, u.user_id FROM provisioned_users u JOIN orgs o ON o.id = u.provisioner
WHERE NOT EXISTS (SELECT 1 FROM directory_users d WHERE d.user_id = u.user_id AND d.org_no = o.no);
