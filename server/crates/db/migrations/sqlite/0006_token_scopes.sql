-- A JSON array. NULL for a credential that can do all that its holder can.
ALTER TABLE credentials ADD COLUMN scopes TEXT;
-- The name is copied in, so that it outlives a service account.
ALTER TABLE credentials ADD COLUMN created_by BLOB;
ALTER TABLE credentials ADD COLUMN created_by_name TEXT;
UPDATE credentials SET (created_by, created_by_name) = (
    SELECT e.actor_id, e.actor_name FROM audit_events e WHERE e.target_id = credentials.id AND e.action = 'token.create'
) WHERE kind = 'token';

-- Apart from the credentials, since a change to those empties the memory of decisions. No foreign key ties it to them, so
-- noting a use waits for no other writer.
CREATE TABLE token_uses (
    token_id BLOB PRIMARY KEY,
    at INTEGER NOT NULL
) STRICT;

-- The users whom a token with the scope `provision` has created, and which it may therefore change.
CREATE TABLE provisioned_users (
    user_id BLOB PRIMARY KEY REFERENCES principals (id) ON DELETE CASCADE,
    -- The token's holder, or the org whose directory it is.
    provisioner BLOB NOT NULL,
    -- Whether that is who deactivated them. It cannot undo anyone else's deactivation.
    suspended INTEGER NOT NULL DEFAULT FALSE
) STRICT;
