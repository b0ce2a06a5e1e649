//! What every feature builds on: the transaction, the caller, locks, the change path and audit events. It uses no feature.

pub mod caller;
pub mod change;
pub mod edits;
pub mod events;
pub mod facts;
pub mod givers;
pub mod idempotency;
pub mod locks;
pub mod phrasing;
pub mod queues;
pub mod reach;
pub mod scopes;
pub mod undo;
pub mod views;
pub mod watcher;
pub mod work;
