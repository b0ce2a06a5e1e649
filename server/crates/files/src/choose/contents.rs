//! All that a file says, once one reading of it has been taken.

use orgtree_core::wire::{ImportKind, Layout};

use super::{Context, Outcome};
use crate::{
    layouts::records::{
        members::{self, Member},
        resources::{self, Resource},
    },
    model::{Result, chart::Entry, problems::Problems, table::Table},
};

pub enum Rows {
    Orgs(Vec<Entry>),
    Members(Vec<Member>),
    Resources(Vec<Resource>),
}

pub struct Contents {
    pub layout: Layout,
    pub rows: Rows,
    pub problems: Problems,
}

pub fn read(table: &Table, context: Context) -> Result<Outcome<Contents>> {
    let kind = context.options.kind.unwrap_or_default();
    if kind == ImportKind::Orgs {
        return Ok(super::orgs(table, context)?.map(|(columns, chart)| Contents {
            layout: columns.layout(table, kind),
            rows: Rows::Orgs(chart.entries),
            problems: chart.problems,
        }));
    }
    Ok(super::columns(table, context)?.map(|columns| {
        let mut problems = Problems::default();
        let rows = match kind {
            ImportKind::Members => Rows::Members(members::read(table, &columns, context.directory, &mut problems)),
            _ => Rows::Resources(resources::read(table, &columns, context.directory, &mut problems)),
        };
        Contents { layout: columns.layout(table, kind), rows, problems }
    }))
}
