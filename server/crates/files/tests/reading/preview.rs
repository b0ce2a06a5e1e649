//! Reads a file as an import's preview does, with no service.

use std::collections::HashMap;

use orgtree_core::{problem::Problem, wire::ImportOptions};
use orgtree_files::{
    Context, Directory, Entry, ExistingOrg, Outcome, Parent, Reference, Rows, TOP, read_contents, read_table, resolve,
};
use serde_json::{Value, json};

pub fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../../tests/samples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn org<'a>(position: usize, key: Option<&'a str>, name: &'a str, parent: Option<usize>) -> ExistingOrg<'a> {
    ExistingOrg { id: format!("00000000-0000-7000-8000-{position:012}").parse().unwrap(), key, name, parent }
}

pub fn empty_org() -> Directory<'static> {
    Directory::new(vec![org(TOP, None, "Root", None)])
}

/// A root with the sample chart below it.
pub fn sample_chart() -> Directory<'static> {
    let mut orgs = empty_org().orgs;
    for line in include_str!("../../../../tests/samples/members-setup.csv").lines().skip(1) {
        let cells = Vec::from_iter(line.split(','));
        let parent = orgs.iter().position(|org| org.key == Some(cells[2])).unwrap_or(TOP);
        orgs.push(org(orgs.len(), Some(cells[0]), cells[1], Some(parent)));
    }
    Directory::new(orgs)
}

/// What a file gives in an org with no children.
pub fn preview(query: &str, file: impl AsRef<[u8]>) -> Value {
    try_preview(&empty_org(), query, file).unwrap()
}

/// `file`, `layout` and `problems` as the API reports them, and the `paths` of the file's orgs.
pub fn try_preview(directory: &Directory, query: &str, file: impl AsRef<[u8]>) -> Result<Value, Problem> {
    let bytes = file.as_ref();
    let options: ImportOptions = serde_urlencoded::from_str(query).unwrap();
    let table = read_table(bytes, &options)?;
    let now = "2026-01-01T00:00:00Z".parse().unwrap();
    let contents = match read_contents(&table, Context { bytes, options: &options, directory, roles: &[], now })? {
        Outcome::Read(contents) => contents,
        Outcome::Ask(question) => return Ok(json!({ "file": table.info, "problems": [question], "paths": [] })),
    };
    let mut problems = Vec::from_iter(contents.problems.by_line().iter().map(|problem| json!(problem)));
    let tree = if let Rows::Orgs(entries) = &contents.rows { paths(entries) } else { Ok(Vec::new()) };
    let paths = tree.unwrap_or_else(|detail| {
        problems.push(json!({ "detail": detail }));
        Vec::new()
    });
    Ok(json!({ "file": table.info, "layout": contents.layout, "problems": problems, "paths": paths }))
}

/// Fails wherever the service would have to repair the tree: for a parent that is not exactly one other org, for rows
/// that disagree about a key, and for a cycle.
fn paths(entries: &[Entry]) -> Result<Vec<String>, String> {
    let mut names = HashMap::new();
    for entry in entries {
        if *names.entry(entry.key.as_str()).or_insert(entry.name.as_str()) != entry.name {
            return Err(format!("{entry:?} has two names"));
        }
    }
    let find = |text: &str| {
        let named = Vec::from_iter(names.iter().filter(|(_, name)| **name == text).map(|(key, _)| *key));
        names.get_key_value(text).map(|(key, _)| *key).or_else(|| (named.len() == 1).then(|| named[0]))
    };
    let mut parents = HashMap::new();
    for entry in entries {
        let parent = match &entry.parent {
            Parent::Top | Parent::Unstated => None,
            Parent::Key(key) if names.contains_key(key.as_str()) => Some(key.as_str()),
            Parent::Key(_) => return Err(format!("{entry:?} has an unknown parent")),
            Parent::Written(cell) => match resolve(cell, find) {
                Reference::Nothing => None,
                Reference::One(key) => Some(key),
                Reference::Several(_) | Reference::Unknown => return Err(format!("{entry:?} has no one parent")),
            },
        };
        if *parents.entry(entry.key.as_str()).or_insert(parent) != parent {
            return Err(format!("{entry:?} has two parents"));
        }
    }
    let mut paths = Vec::new();
    for &key in names.keys() {
        let upwards = std::iter::successors(Some(key), |key| parents[key]).take(names.len() + 1);
        let mut path = Vec::from_iter(upwards.map(|key| names[key]));
        if path.len() > names.len() {
            return Err(format!("{key} is in or below a cycle"));
        }
        path.reverse();
        paths.push(path.join(" > "));
    }
    paths.sort();
    Ok(paths)
}

/// Each org of a preview as its names from below the top. Sorted.
pub fn planned(preview: &Value) -> Vec<String> {
    preview["paths"].each("")
}

/// The choices of a preview's question, if it has one.
pub fn choices(preview: &Value) -> Option<&Vec<Value>> {
    static NONE: Vec<Value> = Vec::new();
    let problem = &preview["problems"][0];
    (problem["code"] == "ambiguous_layout").then(|| problem["choices"].as_array().unwrap_or(&NONE))
}

pub trait Fields {
    /// The string at a path such as `problems/0/detail`.
    fn text(&self, path: &str) -> String;
    /// That string of each element of this array.
    fn each(&self, path: &str) -> Vec<String>;
}

impl Fields for Value {
    fn text(&self, path: &str) -> String {
        let value = if path.is_empty() { Some(self) } else { self.pointer(&format!("/{path}")) };
        value.and_then(Value::as_str).unwrap_or_else(|| panic!("no text at {path} in {self}")).into()
    }

    fn each(&self, path: &str) -> Vec<String> {
        self.as_array().unwrap().iter().map(|item| item.text(path)).collect()
    }
}
