-- For lists of one type. They are on an expression, so that only a query which spells it can use them: in any other, a
-- planner might take a common type for a selective one.
CREATE INDEX resources_by_type_and_name ON resources ((type || ''), name_key, no);
CREATE INDEX resources_by_type_and_age ON resources ((type || ''), no);

CREATE INDEX resources_in_trash ON resources (deleted_at) WHERE deleted_at IS NOT NULL;
