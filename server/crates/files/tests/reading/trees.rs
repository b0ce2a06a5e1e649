//! Random trees, written in each layout with headers that say nothing.

use super::{
    dice::{Column, Dice},
    *,
};

const NAMES: [&str; 24] = [
    "Sales",
    "Myynti",
    "Étude",
    "Einkauf",
    "Склад",
    "研发部",
    "Night Desk",
    "Legal",
    "Řízení",
    "Harbour",
    "Stores",
    "Optics",
    "Recursos Humanos",
    "Εμπόριο",
    "Fleet",
    "Wards",
    "Press",
    "Mühle",
    "Botany",
    "Drama",
    "R&D",
    "Labs, East",
    "Payroll",
    "Quay",
];
const SEPARATORS: [&str; 7] = [" > ", "/", " / ", "\\", "|", "::", " » "];

struct Org {
    parent: Option<usize>,
    name: String,
    key: String,
}

/// Each org comes directly after its parent or its parent's other descendants.
struct Tree(Vec<Org>);

impl Tree {
    /// It has at least three levels. Without `unique`, a name can recur under other parents.
    fn random(dice: &mut Dice, unique: bool) -> Self {
        let mut tree = Self(Vec::new());
        let prefix = dice.pick(&["", "D", "ou-"]);
        let mut number = dice.pick(&[0, 100, 70_000]);
        for index in 0..8 + dice.below(14) {
            let open = index.checked_sub(1).map_or_else(Vec::new, |last| tree.line(last));
            let depth =
                if index < 3 { index } else { (dice.below(open.len() + 1) + dice.below(2)).min(open.len()).min(3) };
            let parent = depth.checked_sub(1).map(|above| open[above]);
            let is_taken = |name: &str| {
                tree.0.iter().any(|org| org.name == name && (unique || org.parent == parent))
                    || open.iter().any(|above| tree.0[*above].name == name)
            };
            let name = dice.pick(&Vec::from_iter(NAMES.into_iter().filter(|name| !is_taken(name)))).into();
            number += 1 + dice.below(2);
            tree.0.push(Org { parent, name, key: format!("{prefix}{number}") });
        }
        tree
    }

    /// From the top down to an org.
    fn line(&self, org: usize) -> Vec<usize> {
        let mut line = Vec::from_iter(std::iter::successors(Some(org), |org| self.0[*org].parent));
        line.reverse();
        line
    }

    fn names(&self, org: Option<usize>) -> Vec<&str> {
        org.into_iter().flat_map(|org| self.line(org)).map(|org| self.0[org].name.as_str()).collect()
    }

    fn paths(&self) -> Vec<String> {
        let mut paths = Vec::from_iter((0..self.0.len()).map(|org| self.names(Some(org)).join(" > ")));
        paths.sort();
        paths
    }

    fn dn(&self, org: Option<usize>) -> String {
        let units = self.names(org).into_iter().rev().map(|name| format!("OU={},", name.replace(',', "\\,")));
        units.chain(["DC=example,DC=org".into()]).collect()
    }

    fn outline(&self, org: usize) -> String {
        let rank = |org: usize| self.0[..=org].iter().filter(|other| other.parent == self.0[org].parent).count();
        Vec::from_iter(self.line(org).into_iter().map(|org| rank(org).to_string())).join(".")
    }
}

/// Declares `Layout`, and `LAYOUTS` with all of them.
macro_rules! layouts {
    ($($name:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        enum Layout { $($name),* }

        const LAYOUTS: &[Layout] = &[$(Layout::$name),*];
    };
}

layouts! {
    ParentKey,
    ParentName,
    Levels,
    CodedLevels,
    Path,
    ParentPath,
    Dn,
    ParentDn,
    Outline,
    Indent,
    Depth,
    Ldif,
    NestedJson,
    FlatJson,
}

fn columns(tree: &Tree, layout: Layout, dice: &mut Dice) -> Vec<Column> {
    let mut rows = Vec::from_iter(0..tree.0.len());
    if !matches!(layout, Layout::Indent | Layout::Depth) && dice.one_in(2) {
        dice.shuffle(&mut rows);
    }
    // With fewer rows than columns, there are more readings than a question can list.
    let is_leaf = |row: &usize| tree.0.iter().all(|org| org.parent != Some(*row));
    if matches!(layout, Layout::Levels | Layout::CodedLevels)
        && dice.one_in(2)
        && rows.iter().copied().filter(is_leaf).count() > 5
    {
        rows.retain(is_leaf);
    }
    let column = |cell: &dyn Fn(usize) -> String| -> Column { rows.iter().copied().map(cell).collect() };
    let name = |org: usize| tree.0[org].name.clone();
    let key = |org: usize| tree.0[org].key.clone();
    let parent = |org: usize| tree.0[org].parent;
    let levels = |cell: &dyn Fn(usize) -> String| -> Vec<Column> {
        let depth = rows.iter().map(|org| tree.line(*org).len()).max().unwrap();
        let level = |level| column(&|org| tree.line(org).get(level).copied().map(cell).unwrap_or_default());
        (0..depth).map(level).collect()
    };
    let separator = dice.pick(&SEPARATORS);
    let is_leaf_first = !separator.contains(['>', '»', '\\']) && dice.one_in(3);
    let path = |org: Option<usize>| {
        let mut names = tree.names(org);
        if is_leaf_first {
            names.reverse();
        }
        names.join(separator)
    };
    let indent = dice.pick(&["  ", "    ", "\u{3000}"]);
    let top = dice.below(2);
    let perhaps_names = dice.one_in(2).then(|| column(&name));
    match layout {
        Layout::ParentName => vec![column(&name), column(&|org| parent(org).map(name).unwrap_or_default())],
        Layout::Levels => levels(&name),
        Layout::CodedLevels => [levels(&key), levels(&name)].concat(),
        Layout::Path => [column(&|org| path(Some(org)))].into_iter().chain(perhaps_names).collect(),
        Layout::ParentPath => vec![column(&name), column(&|org| path(parent(org)))],
        Layout::Dn => [column(&|org| tree.dn(Some(org)))].into_iter().chain(perhaps_names).collect(),
        Layout::ParentDn => vec![column(&name), column(&|org| tree.dn(parent(org)))],
        Layout::Outline => vec![column(&name), column(&|org| tree.outline(org))],
        Layout::Indent => vec![column(&|org| indent.repeat(tree.line(org).len() - 1) + &name(org))],
        Layout::Depth => vec![column(&name), column(&|org| (tree.line(org).len() - top).to_string())],
        _ => vec![column(&key), column(&name), column(&|org| parent(org).map(key).unwrap_or_default())],
    }
}

/// `fields` are what the key, the name, the children and another list are called.
fn nested(tree: &Tree, parent: Option<usize>, fields: &[String; 4]) -> Value {
    let [key, name, children, other] = fields;
    let object = |(index, org): (usize, &Org)| {
        let things = Vec::from_iter(index.is_multiple_of(4).then(|| json!({ "size": index, name: "Not an org" })));
        json!({ key: org.key, name: org.name, children: nested(tree, Some(index), fields), other: things })
    };
    tree.0.iter().enumerate().filter(|(_, org)| org.parent == parent).map(object).collect()
}

fn written(tree: &Tree, layout: Layout, dice: &mut Dice) -> String {
    let enveloped = |list: Value, dice: &mut Dice| {
        json!({ dice.nonsense(): [{ "size": 1 }, { "size": 2 }], dice.nonsense(): { dice.nonsense(): list } })
            .to_string()
    };
    if layout == Layout::Ldif {
        let entry = |org| format!("dn: {}\n{}: {}\n\n", tree.dn(Some(org)), "description", dice.nonsense());
        return (0..tree.0.len()).map(entry).collect();
    }
    if layout == Layout::NestedJson {
        let list = nested(tree, None, &[(); 4].map(|()| dice.nonsense()));
        return if dice.one_in(2) { list.to_string() } else { enveloped(list, dice) };
    }
    let mut columns = columns(tree, layout, dice);
    let rows = columns[0].len();
    for _ in 0..dice.below(3) {
        columns.push(dice.extra(rows));
    }
    if layout == Layout::FlatJson {
        let fields = Vec::from_iter(columns.iter().map(|_| dice.nonsense()));
        let object = |row: usize| {
            Value::from_iter(fields.iter().zip(&columns).map(|(field, cells)| (field, cells[row].as_str())))
        };
        return enveloped((0..rows).map(object).collect(), dice);
    }
    // Over one column, a second header is just what a top org without children looks like.
    let header_rows = dice.pick(&[1, 1, 1, 1, 0, if layout == Layout::Indent || columns.len() == 1 { 1 } else { 2 }]);
    dice.table(columns, header_rows)
}

/// Whether it had to ask.
fn read_back(file: &str, tree: &Tree) -> Result<bool, String> {
    let preview = |query: &str| preview(query, file);
    let is_right = |preview: &Value| preview["problems"] == json!([]) && planned(preview) == tree.paths();
    let first = preview("");
    let Some(choices) = choices(&first) else {
        let failure = || format!("gave {:?} by {} with {}", planned(&first), first["layout"], first["problems"][0]);
        return if is_right(&first) { Ok(false) } else { Err(failure()) };
    };
    for choice in choices {
        if is_right(&preview(&choice.text("query"))) {
            return Ok(true);
        }
    }
    Err(format!(
        "offered only {:#?}",
        first["problems"][0]["choices"]
            .as_array()
            .map(|all| Vec::from_iter(all.iter().map(|choice| choice.text("query"))))
    ))
}

#[test]
fn a_tree_in_any_layout_is_read_back_or_is_among_the_choices() {
    let (mut dice, cases) = Dice::new(20);
    let mut failures = Vec::new();
    for &layout in LAYOUTS {
        let mut unasked = 0;
        for _ in 0..cases {
            let tree = Tree::random(&mut dice, layout == Layout::ParentName);
            let file = written(&tree, layout, &mut dice);
            match read_back(&file, &tree) {
                Ok(asked) => unasked += u32::from(!asked),
                Err(failure) => failures.push(format!("FAILED {layout:?} {failure}\n{file}")),
            }
        }
        println!("{layout:?}: {unasked} of {cases} were read without a question");
        failures.extend((unasked == 0).then(|| format!("FAILED {layout:?} is always asked about")));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
