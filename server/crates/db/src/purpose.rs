//! Why a database is opened, which decides what may be created in it and whether a standby will do.

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Serve,
    Restore,
    Read,
}
