//! Tables of members and of resources, whose rows refer to orgs that exist.
//!
//! Doubt never widens access: a column that could hold an org or an expiry is read or asked about.

mod expiry;
pub mod members;
mod org;
pub mod resources;

use crate::model::{
    Result,
    columns::Columns,
    reading::{Fit, Reading},
};

/// Readings that one file can be asked about.
const MAX_READINGS: usize = 48;

/// The ways to fill one part, the likeliest first.
struct Candidates<T> {
    all: Vec<T>,
    /// Why even the first is not to be taken without asking.
    doubt: Option<String>,
}

impl<T> Candidates<T> {
    fn sure(all: Vec<T>) -> Self {
        Self { all, doubt: None }
    }
}

/// Each reading so far, with each way to fill one more part.
fn each_with<T>(
    readings: Vec<Reading>,
    ways: impl Fn(&Columns) -> Result<Candidates<T>>,
    fill: impl Fn(&mut Columns, T),
) -> Result<Vec<Reading>> {
    let mut all = Vec::new();
    for reading in readings {
        let Candidates { all: ways, doubt } = ways(&reading.columns)?;
        for way in ways {
            let mut columns = reading.columns.clone();
            fill(&mut columns, way);
            all.push(Reading::new(columns, Fit::Shown, false).doubted(reading.doubt.clone().or(doubt.clone())));
        }
    }
    all.truncate(MAX_READINGS);
    Ok(all)
}

fn blank() -> Vec<Reading> {
    vec![Reading::new(Columns::default(), Fit::Shown, false)]
}
