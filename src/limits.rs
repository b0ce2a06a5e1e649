//! The limits on what callers may send and store.

use serde::{Deserialize, Deserializer, de::Error};

/// Characters in a name, a key or a search.
pub const NAME_CHARS: usize = 255;
/// Characters in the reason for a change.
pub const REMARK_CHARS: usize = 1000;
/// Characters in a resource type or a custom action.
pub const WORD_CHARS: usize = 64;
pub const PASSWORD_MIN_CHARS: usize = 10;
pub const PASSWORD_MAX_CHARS: usize = 1024;
pub const BODY_BYTES: usize = 1 << 20;
pub const BODY_LEVELS: usize = 32;
pub const ATTRIBUTE_BYTES: usize = 64 << 10;
pub const PAGE_DEFAULT: u32 = 50;
pub const PAGE_MAX: u32 = 1000;
/// A page ends early with the item that takes its stored text past this.
pub const PAGE_BYTES: usize = 4 << 20;
/// Items in one batch, and entries in any list inside a request.
pub const BATCH_ITEMS: usize = 1000;
/// Entries in a list inside a preview that does not page.
pub const PREVIEW_ENTRIES: usize = 100;
/// Orgs in the outline of a saved plan.
pub const OUTLINE_ORGS: usize = 2000;
/// Places that a preview names for one person.
pub const PREVIEW_PLACES: usize = 5;
/// Levels in an org tree, unless configured otherwise. A root has depth 1.
pub const DEPTH_DEFAULT: u32 = 20;
pub const DEPTH_MAX: u32 = 64;
/// Levels of resources nested in one another.
pub const RESOURCE_DEPTH: u32 = 8;
/// An imported file, and what a workbook unpacks to.
pub const IMPORT_BYTES: usize = 64 << 20;
pub const IMPORT_ROWS: usize = 500_000;
pub const IMPORT_COLUMNS: usize = 1000;
/// Cells that are not empty.
pub const IMPORT_CELLS: usize = 10_000_000;
/// Events in one export of an audit log.
pub const AUDIT_EXPORT_ROWS: usize = 100_000;
/// Orgs and resources in one filter.
pub const FILTER_ENTRIES: usize = 100_000;
/// Characters and levels of brackets in a SCIM filter or path.
pub const SCIM_FILTER_CHARS: usize = 2000;
pub const SCIM_FILTER_LEVELS: usize = 16;
/// Entries in one of a SCIM user's lists, and characters in one of their values.
pub const SCIM_LIST_ENTRIES: usize = 50;
pub const SCIM_VALUE_CHARS: usize = 1000;
pub const FEED_WAIT_SECONDS: u32 = 60;
/// How long the first answer to an `Idempotency-Key` is kept, and how large it may be.
pub const FIRST_ANSWER_HOURS: i64 = 24;
pub const FIRST_ANSWER_BYTES: usize = 4 << 20;
pub const INVITATION_DAYS: i64 = 7;
pub const TRASH_DAYS: i64 = 30;
/// Plans of one author that are not applied yet, and the operations in them all.
pub const OPEN_PLANS: u64 = 1000;
pub const OPEN_OPERATIONS: u64 = 2_000_000;
/// Operations in one saved plan. Applying many more would take over 1 GB of memory.
pub const SAVED_OPERATIONS: u64 = 250_000;
pub const PLAN_REVIEWERS: usize = 50;
/// Edited facts in a change that is to be undone. More would take over 1 GB of memory.
pub const UNDO_EDITS: u64 = 250_000;

/// Reads a list inside a request.
pub(crate) fn bounded<'de, T: Deserialize<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<T>, D::Error> {
    let items = Vec::deserialize(deserializer)?;
    match items.len() {
        0..=BATCH_ITEMS => Ok(items),
        _ => Err(D::Error::custom(format!("must have at most {BATCH_ITEMS} entries"))),
    }
}
