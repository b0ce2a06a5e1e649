-- Indexes for reading the past without replaying it. They hold nothing of their own, so a backup needs none of them.

CREATE INDEX journal_by_time ON journal_changes (at, no);

-- What a fact was at some time is the old value of its first edit after that time.
CREATE INDEX journal_by_key ON journal_edits (key, fact, change_no);

-- What referred to something at some time either still does, or has an edit since whose old value does.
CREATE INDEX journal_orgs_by_parent ON journal_edits ((CAST(old_value AS JSONB) ->> 'parent'), change_no)
    WHERE fact = 'org' AND old_value IS NOT NULL;
CREATE INDEX journal_resources_by_org ON journal_edits ((CAST(old_value AS JSONB) -> 'within' ->> 'org'), change_no)
    WHERE fact = 'resource' AND old_value IS NOT NULL;
CREATE INDEX journal_resources_by_parent ON journal_edits ((CAST(old_value AS JSONB) -> 'within' ->> 'resource'), change_no)
    WHERE fact = 'resource' AND old_value IS NOT NULL;
CREATE INDEX journal_principals_by_home ON journal_edits ((CAST(old_value AS JSONB) ->> 'home'), change_no)
    WHERE fact = 'principal' AND old_value IS NOT NULL;
CREATE INDEX journal_grants_by_holder ON journal_edits ((CAST(old_value AS JSONB) ->> 'holder'), change_no)
    WHERE fact = 'grant' AND old_value IS NOT NULL;
CREATE INDEX journal_grants_by_role ON journal_edits ((CAST(old_value AS JSONB) ->> 'role'), change_no)
    WHERE fact = 'grant' AND old_value IS NOT NULL;
CREATE INDEX journal_shares_by_resource ON journal_edits ((CAST(old_value AS JSONB) ->> 'resource'), change_no)
    WHERE fact = 'share' AND old_value IS NOT NULL;
CREATE INDEX journal_shares_by_principal ON journal_edits ((CAST(old_value AS JSONB) -> 'with' ->> 'principal'), change_no)
    WHERE fact = 'share' AND old_value IS NOT NULL;
CREATE INDEX journal_shares_by_role ON journal_edits ((CAST(old_value AS JSONB) ->> 'role'), change_no)
    WHERE fact = 'share' AND old_value IS NOT NULL;
CREATE INDEX journal_roles_by_home ON journal_edits ((CAST(old_value AS JSONB) ->> 'home'), change_no)
    WHERE fact = 'role' AND old_value IS NOT NULL;
CREATE INDEX journal_policies_by_org ON journal_edits ((CAST(old_value AS JSONB) ->> 'org'), change_no)
    WHERE fact = 'policy' AND old_value IS NOT NULL;
CREATE INDEX journal_grants_by_org
    ON journal_edits ((CAST(old_value AS JSONB) ->> 'org'), (CAST(old_value AS JSONB) ->> 'holder'), change_no)
    WHERE fact = 'grant' AND old_value IS NOT NULL;
CREATE INDEX journal_memberships_by_member ON journal_edits (substr(key, 1, 36), change_no)
    WHERE fact = 'membership' AND old_value IS NOT NULL;
CREATE INDEX journal_memberships_by_group ON journal_edits (substr(key, 38), change_no)
    WHERE fact = 'membership' AND old_value IS NOT NULL;

-- The orgs and resources that have been purged. No other fact's value has an id.
CREATE INDEX journal_purged ON journal_edits ((CAST(old_value AS JSONB) ->> 'id')) WHERE new_value IS NULL;

CREATE INDEX audit_events_by_id ON audit_events (id);
CREATE INDEX audit_events_by_principal ON audit_events ((CAST(details AS JSONB) -> 'principal' ->> 'id'))
    WHERE details LIKE '%"principal":%';
