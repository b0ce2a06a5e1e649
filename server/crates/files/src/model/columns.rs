//! The part that each column plays in one reading of a file, and how that is told to the caller.

use orgtree_core::{
    text::listed,
    wire::{self, DateOrder, ImportKind, ImportOptions, Layout, LayoutKind, PathOf, PathOrder},
};

use super::{problems::quoted, table::Table};

pub type Index = Option<usize>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    pub code: Index,
    pub name: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub column: usize,
    pub separator: String,
    pub order: PathOrder,
    pub of: PathOf,
}

/// How a row says where in the tree it belongs.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Place {
    #[default]
    Unstated,
    Parent {
        column: usize,
        /// A value that stands for the org imported into.
        top: Option<String>,
    },
    /// By the row that lists it as a child.
    Children(usize),
    /// By the JSON object that it is inside.
    Nested,
    /// From the top down.
    Levels(Vec<Level>),
    Path(Path),
    Dn(usize, PathOf),
    Outline(usize),
    Indent(usize),
    Depth(usize),
    /// For a member or a resource: the key, name or path of an org that exists.
    Org(usize),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Columns {
    pub place: Place,
    pub key: Index,
    pub name: Index,
    pub kind: Index,
    pub email: Index,
    pub role: Index,
    pub expires: Index,
    /// `None` where the dates do not need one, or do not show it.
    pub date_order: Option<DateOrder>,
}

impl Columns {
    pub fn of_orgs(place: Place, key: Index, name: Index) -> Self {
        Self { place, key, name, ..Self::default() }
    }

    /// Each column that plays a part, with what the part is called in a sentence.
    pub fn parts(&self) -> Vec<(&'static str, usize)> {
        let placing = match &self.place {
            Place::Unstated | Place::Nested => Vec::new(),
            Place::Parent { column, .. } => vec![("parent", *column)],
            Place::Children(column) => vec![("list of children", *column)],
            Place::Levels(levels) => levels
                .iter()
                .flat_map(|level| level.code.into_iter().chain([level.name]))
                .map(|column| ("level", column))
                .collect(),
            Place::Path(Path { column, of: PathOf::Org, .. }) => vec![("path", *column)],
            Place::Path(Path { column, .. }) => vec![("parent's path", *column)],
            Place::Dn(column, PathOf::Org) => vec![("distinguished name", *column)],
            Place::Dn(column, _) => vec![("parent's distinguished name", *column)],
            Place::Outline(column) => vec![("outline code", *column)],
            Place::Indent(column) => vec![("indented text", *column)],
            Place::Depth(column) => vec![("depth", *column)],
            Place::Org(column) => vec![("org", *column)],
        };
        let others = [
            ("e-mail address", self.email),
            ("role", self.role),
            ("name", self.name),
            ("key", self.key),
            ("type", self.kind),
            ("expiry", self.expires),
        ];
        placing.into_iter().chain(others.into_iter().filter_map(|(part, column)| Some((part, column?)))).collect()
    }

    pub fn used(&self) -> Vec<usize> {
        self.parts().into_iter().map(|(_, column)| column).collect()
    }

    pub fn unused(&self, table: &Table) -> Vec<String> {
        let used = self.used();
        let columns = table.info.columns.iter().enumerate().filter(|(index, _)| !used.contains(index));
        columns.map(|(_, header)| header).chain(&table.unread).cloned().collect()
    }

    pub fn description(&self, table: &Table, kind: ImportKind) -> String {
        let called = |column: usize| quoted(table.column(column));
        let start = match &self.place {
            Place::Unstated if kind == ImportKind::Orgs => "A list with no levels. ".into(),
            Place::Unstated => "Every row is at the org imported into. ".into(),
            Place::Parent { top: Some(top), .. } if top.is_empty() => "A parent with no row is an org too. ".into(),
            Place::Parent { top: Some(top), .. } => format!("{} stands for the org imported into. ", quoted(top)),
            Place::Levels(levels) => {
                format!("The levels are {}. ", listed(levels.iter().map(|level| called(level.name))))
            }
            Place::Path(Path { order: PathOrder::LeafFirst, .. }) => "Paths end at the top. ".into(),
            _ => String::new(),
        };
        let parts =
            self.parts().into_iter().filter(|(part, _)| *part != "level" && (*part != "key" || self.key != self.name));
        let parts = listed(parts.map(|(part, column)| format!("{} is the {part}", called(column))));
        let end = match self.date_order {
            Some(DateOrder::Dmy) => " The day comes first.",
            Some(DateOrder::Mdy) => " The month comes first.",
            Some(DateOrder::Ymd) => " The year comes first.",
            None if kind == ImportKind::Members && self.expires.is_none() => " Nothing expires.",
            None => "",
        };
        format!("{start}{parts}{}{end}", if parts.is_empty() { "" } else { "." }).trim_end().into()
    }

    /// With each column as `called` names it.
    fn named(&self, kind: ImportKind, called: impl Fn(usize) -> String) -> Layout {
        let mut layout = Layout {
            key: self.key.map(&called),
            name: self.name.map(&called),
            r#type: self.kind.map(&called),
            email: self.email.map(&called),
            role: self.role.map(&called),
            expires: self.expires.map(&called),
            date_order: self.date_order,
            ..Layout::default()
        };
        let of_place = match &self.place {
            Place::Unstated => LayoutKind::Parent,
            Place::Nested | Place::Children(_) => LayoutKind::Nested,
            Place::Parent { column, top } => {
                layout.parent = Some(called(*column));
                layout.top.clone_from(top);
                LayoutKind::Parent
            }
            Place::Levels(levels) => {
                let level = |level: &Level| wire::Level { code: level.code.map(&called), name: called(level.name) };
                layout.levels = levels.iter().map(level).collect();
                LayoutKind::Levels
            }
            Place::Path(path) => {
                layout.path = Some(called(path.column));
                layout.separator = Some(path.separator.clone());
                layout.path_of = Some(path.of);
                layout.path_order = Some(path.order);
                LayoutKind::Path
            }
            Place::Dn(column, of) => {
                layout.dn = Some(called(*column));
                layout.path_of = Some(*of);
                LayoutKind::Dn
            }
            Place::Outline(column) => {
                layout.outline = Some(called(*column));
                LayoutKind::Outline
            }
            Place::Indent(column) => {
                layout.indent = Some(called(*column));
                LayoutKind::Indent
            }
            Place::Depth(column) => {
                layout.depth = Some(called(*column));
                LayoutKind::Depth
            }
            Place::Org(column) => {
                layout.org = Some(called(*column));
                LayoutKind::Members
            }
        };
        layout.kind = Some(match kind {
            ImportKind::Orgs => of_place,
            ImportKind::Members => LayoutKind::Members,
            ImportKind::Resources => LayoutKind::Resources,
        });
        layout
    }

    pub fn layout(&self, table: &Table, kind: ImportKind) -> Layout {
        Layout { unused: self.unused(table), ..self.named(kind, |column| table.column(column).into()) }
    }

    /// The options that leave nothing of this reading to be detected.
    pub fn explicit_options(&self, given: &ImportOptions) -> ImportOptions {
        let kind = given.kind.unwrap_or_default();
        let layout = self.named(kind, |column| format!("#{}", column + 1));
        let level = |level: &wire::Level| format!("{}:{}", level.code.as_deref().unwrap_or_default(), level.name);
        let levels = Vec::from_iter(layout.levels.iter().map(level)).join(",");
        let or_none = |column: Option<String>, applies: bool| column.or_else(|| applies.then(String::new));
        let is_list = kind == ImportKind::Orgs && self.place == Place::Unstated;
        let has_rows = kind != ImportKind::Orgs || levels.is_empty();
        ImportOptions {
            key: or_none(layout.key, kind != ImportKind::Members && has_rows),
            name: or_none(layout.name, has_rows),
            parent: or_none(layout.parent, is_list),
            path: or_none(layout.path, is_list),
            org: or_none(layout.org, kind != ImportKind::Orgs),
            r#type: or_none(layout.r#type, kind == ImportKind::Resources),
            expires: or_none(layout.expires, kind == ImportKind::Members),
            levels: Some(levels).filter(|levels| !levels.is_empty()),
            children: match self.place {
                Place::Children(column) => Some(format!("#{}", column + 1)),
                _ => given.children.clone(),
            },
            top: layout.top,
            separator: layout.separator,
            path_of: layout.path_of,
            path_order: layout.path_order,
            dn: layout.dn,
            outline: layout.outline,
            indent: layout.indent,
            depth: layout.depth,
            email: layout.email,
            role: layout.role,
            date_order: layout.date_order,
            ..given.clone()
        }
    }
}
