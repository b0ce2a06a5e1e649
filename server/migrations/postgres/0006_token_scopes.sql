-- A JSON array. NULL for a credential that can do all that its holder can.
ALTER TABLE credentials ADD COLUMN scopes TEXT;
-- The name is copied in, so that it outlives a service account.
ALTER TABLE credentials ADD COLUMN created_by UUID;
ALTER TABLE credentials ADD COLUMN created_by_name TEXT;
UPDATE credentials SET (created_by, created_by_name) = (
    SELECT e.actor_id, e.actor_name FROM audit_events e WHERE e.target_id = credentials.id AND e.action = 'token.create'
) WHERE kind = 'token';

-- Apart from the credentials, since a change to those empties the memory of decisions. No foreign key ties it to them, so
-- noting a use waits for no other writer.
CREATE TABLE token_uses (
    token_id UUID PRIMARY KEY,
    at BIGINT NOT NULL
);

-- The users whom someone who is no operator has created, with a token that has the scope `provision`.
CREATE TABLE sign_ups (
    user_id UUID PRIMARY KEY REFERENCES principals (id) ON DELETE CASCADE,
    created_by UUID NOT NULL
);
