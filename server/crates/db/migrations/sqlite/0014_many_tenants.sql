-- The tree of a resource that has a key. Thousands of trees can each have the same key.
ALTER TABLE resources ADD COLUMN root_no INTEGER;
DROP INDEX resources_by_key;
UPDATE resources SET root_no = (SELECT o.root_no FROM orgs o WHERE o.no = resources.org_no) WHERE key IS NOT NULL;
CREATE INDEX resources_by_key ON resources (key, root_no, type, org_no, no, nested_in, deleted_with) WHERE key IS NOT NULL;

-- How often a node has begun to run a scheduled plan and not come to an end, and when the last did.
ALTER TABLE saved_plans ADD COLUMN attempts INTEGER NOT NULL DEFAULT 0;
ALTER TABLE saved_plans ADD COLUMN attempted_at INTEGER;

CREATE INDEX saved_plans_held ON saved_plans (no) WHERE state = 'held';
CREATE INDEX saved_plan_reviewers_by_principal ON saved_plan_reviewers (principal_id);
CREATE INDEX audit_scopes_by_event ON audit_scopes (event_no);
CREATE INDEX invitations_by_email ON invitations (email);
CREATE INDEX invitations_by_inviter ON invitations (inviter_id);
CREATE INDEX invitations_by_role ON invitations (role);
CREATE INDEX directories_by_account ON directories (account_id);

-- An index of `policies.exempt`. It holds nothing of its own, so a backup does not need it.
CREATE TABLE exemptions (
    principal_id BLOB NOT NULL,
    policy_no INTEGER NOT NULL REFERENCES policies (no) ON DELETE CASCADE,
    PRIMARY KEY (principal_id, policy_no)
) STRICT, WITHOUT ROWID;
CREATE INDEX exemptions_by_policy ON exemptions (policy_no);
INSERT INTO exemptions SELECT DISTINCT unhex(j.value, '-'), y.no FROM policies y, json_each(y.exempt) j;
CREATE TRIGGER exemptions_insert AFTER INSERT ON policies BEGIN
    INSERT INTO exemptions SELECT DISTINCT unhex(value, '-'), new.no FROM json_each(new.exempt);
END;
CREATE TRIGGER exemptions_update AFTER UPDATE OF exempt ON policies BEGIN
    DELETE FROM exemptions WHERE policy_no = old.no;
    INSERT INTO exemptions SELECT DISTINCT unhex(value, '-'), new.no FROM json_each(new.exempt);
END;
