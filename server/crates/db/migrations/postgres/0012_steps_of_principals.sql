-- The ids of the principals that a step wrote, as JSON. Such a step has no change_no.
ALTER TABLE revision_steps ADD COLUMN principals TEXT;
