-- The tree of a resource that has a key. Thousands of trees can each have the same key.
ALTER TABLE resources ADD COLUMN root_no BIGINT;
DROP INDEX resources_by_key;
UPDATE resources SET root_no = (SELECT o.root_no FROM orgs o WHERE o.no = resources.org_no) WHERE key IS NOT NULL;
CREATE INDEX resources_by_key ON resources (key, root_no, type, org_no, no, nested_in, deleted_with) WHERE key IS NOT NULL;

-- How often a node has begun to run a scheduled plan and not come to an end, and when the last did.
ALTER TABLE saved_plans ADD COLUMN attempts BIGINT NOT NULL DEFAULT 0;
ALTER TABLE saved_plans ADD COLUMN attempted_at BIGINT;

CREATE INDEX saved_plans_held ON saved_plans (no) WHERE state = 'held';
CREATE INDEX saved_plan_reviewers_by_principal ON saved_plan_reviewers (principal_id);
CREATE INDEX audit_scopes_by_event ON audit_scopes (event_no);
CREATE INDEX invitations_by_email ON invitations (email);
CREATE INDEX invitations_by_inviter ON invitations (inviter_id);
CREATE INDEX invitations_by_role ON invitations (role);
CREATE INDEX directories_by_account ON directories (account_id);

-- An index of `policies.exempt`. It holds nothing of its own, so a backup does not need it.
CREATE TABLE exemptions (
    principal_id UUID NOT NULL,
    policy_no BIGINT NOT NULL REFERENCES policies (no) ON DELETE CASCADE,
    PRIMARY KEY (principal_id, policy_no)
);
CREATE INDEX exemptions_by_policy ON exemptions (policy_no);
INSERT INTO exemptions
    SELECT DISTINCT CAST(j.id AS UUID), y.no FROM policies y, jsonb_array_elements_text(CAST(y.exempt AS JSONB)) j (id);
CREATE FUNCTION index_exemptions() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    DELETE FROM exemptions WHERE policy_no = NEW.no;
    INSERT INTO exemptions
        SELECT DISTINCT CAST(j.id AS UUID), NEW.no FROM jsonb_array_elements_text(CAST(NEW.exempt AS JSONB)) j (id);
    RETURN NULL;
END $$;
CREATE TRIGGER exempted AFTER INSERT OR UPDATE OF exempt ON policies FOR EACH ROW EXECUTE FUNCTION index_exemptions();

-- A table that is published can have rows deleted only if it has a key.
ALTER TABLE journal_start ADD PRIMARY KEY (at);

-- By statistics that are out of date, indexes with the same condition look equally cheap, and the planner may read all of
-- the wrong one. Each of these can be used only by a query that looks up its first column.
DROP INDEX journal_resources_by_org;
CREATE INDEX journal_resources_by_org
    ON journal_edits ((CAST(old_value AS JSONB) -> 'within' ->> 'org'), change_no)
    WHERE fact = 'resource' AND old_value IS NOT NULL AND (CAST(old_value AS JSONB) -> 'within' ->> 'org') IS NOT NULL;
DROP INDEX journal_resources_by_parent;
CREATE INDEX journal_resources_by_parent
    ON journal_edits ((CAST(old_value AS JSONB) -> 'within' ->> 'resource'), change_no)
    WHERE fact = 'resource' AND old_value IS NOT NULL AND (CAST(old_value AS JSONB) -> 'within' ->> 'resource') IS NOT NULL;
DROP INDEX journal_grants_by_org;
CREATE INDEX journal_grants_by_org
    ON journal_edits ((CAST(old_value AS JSONB) ->> 'org'), (CAST(old_value AS JSONB) ->> 'holder'), change_no)
    WHERE fact = 'grant' AND old_value IS NOT NULL AND (CAST(old_value AS JSONB) ->> 'org') IS NOT NULL;
DROP INDEX journal_grants_by_holder;
CREATE INDEX journal_grants_by_holder
    ON journal_edits ((CAST(old_value AS JSONB) ->> 'holder'), change_no)
    WHERE fact = 'grant' AND old_value IS NOT NULL AND (CAST(old_value AS JSONB) ->> 'holder') IS NOT NULL;
DROP INDEX journal_grants_by_role;
CREATE INDEX journal_grants_by_role
    ON journal_edits ((CAST(old_value AS JSONB) ->> 'role'), change_no)
    WHERE fact = 'grant' AND old_value IS NOT NULL AND (CAST(old_value AS JSONB) ->> 'role') IS NOT NULL;
DROP INDEX journal_shares_by_resource;
CREATE INDEX journal_shares_by_resource
    ON journal_edits ((CAST(old_value AS JSONB) ->> 'resource'), change_no)
    WHERE fact = 'share' AND old_value IS NOT NULL AND (CAST(old_value AS JSONB) ->> 'resource') IS NOT NULL;
DROP INDEX journal_shares_by_principal;
CREATE INDEX journal_shares_by_principal
    ON journal_edits ((CAST(old_value AS JSONB) -> 'with' ->> 'principal'), change_no)
    WHERE fact = 'share' AND old_value IS NOT NULL AND (CAST(old_value AS JSONB) -> 'with' ->> 'principal') IS NOT NULL;
DROP INDEX journal_shares_by_role;
CREATE INDEX journal_shares_by_role
    ON journal_edits ((CAST(old_value AS JSONB) ->> 'role'), change_no)
    WHERE fact = 'share' AND old_value IS NOT NULL AND (CAST(old_value AS JSONB) ->> 'role') IS NOT NULL;
DROP INDEX journal_memberships_by_member;
CREATE INDEX journal_memberships_by_member
    ON journal_edits (substr(key, 1, 36), change_no)
    WHERE fact = 'membership' AND old_value IS NOT NULL AND substr(key, 1, 36) IS NOT NULL;
DROP INDEX journal_memberships_by_group;
CREATE INDEX journal_memberships_by_group
    ON journal_edits (substr(key, 38), change_no)
    WHERE fact = 'membership' AND old_value IS NOT NULL AND substr(key, 38) IS NOT NULL;
