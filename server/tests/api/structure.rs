//! The boundaries that docs/architecture.md states.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use orgtree_testkit::in_project;

type Module = Vec<String>;

fn entries(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn name(path: &Path) -> String {
    path.file_stem().unwrap().to_string_lossy().into_owned()
}

/// Each path of a `use` tree such as `a::{b, c::d}`.
fn paths(tree: &str) -> Vec<Module> {
    let mut all = Vec::new();
    let mut path = Module::new();
    let mut opened = Vec::new();
    for piece in format!("{tree},").split_inclusive(['{', '}', ',']) {
        let (steps, mark) = piece.split_at(piece.len() - 1);
        let steps = Vec::from_iter(steps.split("::").filter_map(|step| step.split_whitespace().next()));
        path.extend(steps.iter().map(|step| step.to_string()));
        if mark == "{" {
            opened.push(path.len());
            continue;
        }
        all.extend((!steps.is_empty()).then(|| path.clone()));
        opened.truncate(opened.len() - usize::from(mark == "}"));
        path.truncate(opened.last().copied().unwrap_or(0));
    }
    all
}

/// What each file below a folder imports from its own crate, by full paths.
fn imports(folder: &Path, parent: &[String], all: &mut BTreeMap<Module, Vec<Module>>) {
    for file in entries(folder) {
        let own = Some(name(&file)).filter(|name| !["mod", "lib", "main"].contains(&name.as_str()));
        let module = Vec::from_iter(parent.iter().cloned().chain(own));
        if file.is_dir() {
            imports(&file, &module, all);
            continue;
        }
        let code = fs::read_to_string(&file).unwrap();
        let trees = code.split("\nuse ").skip(1).filter_map(|rest| rest.split(';').next());
        let full = |path: Module| match path[0].as_str() {
            "crate" => Some(path[1..].to_vec()),
            "self" => Some([&module, &path[1..]].concat()),
            "super" => Some([&module[..module.len() - 1], &path[1..]].concat()),
            _ => None,
        };
        all.insert(module.clone(), trees.flat_map(paths).filter_map(full).collect());
    }
}

/// Each module, with the modules beside it that it or anything in it imports.
fn siblings(krate: &Path) -> BTreeMap<Module, BTreeSet<Module>> {
    let mut all = BTreeMap::new();
    imports(&krate.join("src"), &[], &mut all);
    let mut needs = BTreeMap::<Module, BTreeSet<Module>>::new();
    for (module, import) in all.iter().flat_map(|(module, imports)| imports.iter().map(move |it| (module, it))) {
        let shared = module.iter().zip(import).take_while(|(one, other)| one == other).count();
        if let (Some(from), Some(to)) = (module.get(..=shared), import.get(..=shared))
            && all.contains_key(to)
        {
            needs.entry(from.to_vec()).or_default().insert(to.to_vec());
        }
    }
    needs
}

fn crates() -> Vec<PathBuf> {
    entries(in_project("server/crates"))
}

#[test]
fn no_import_circle_crosses_a_folder() {
    let mut circles = Vec::new();
    for krate in crates().into_iter().chain(["server", "."].map(|path| in_project(path).into())) {
        let needs = siblings(&krate);
        for folder in needs.keys().filter(|module| krate.join("src").join(module.join("/")).is_dir()) {
            let mut reached = BTreeSet::new();
            let mut next = vec![folder];
            while let Some(module) = next.pop() {
                next.extend(needs.get(module).into_iter().flatten().filter(|needed| reached.insert(*needed)));
            }
            circles.extend(reached.contains(folder).then(|| format!("{}/src/{}", krate.display(), folder.join("/"))));
        }
    }
    assert_eq!(circles, Vec::<String>::new());
}

#[test]
fn the_kernel_uses_no_feature() {
    let service = PathBuf::from(in_project("server/crates/service"));
    let needs = siblings(&service);
    let kernel = vec!["kernel".to_owned()];
    assert!(needs[&vec!["orgs".to_owned()]].contains(&kernel));
    let features = needs.get(&kernel).into_iter().flatten().filter(|it| service.join("src").join(&it[0]).is_dir());
    assert_eq!(Vec::from_iter(features), Vec::<&Module>::new());
}

#[test]
fn each_library_stays_in_its_layer() {
    let users = |library: &str| {
        let uses = |krate: &PathBuf| {
            let manifest = fs::read_to_string(krate.join("Cargo.toml")).unwrap();
            manifest.split("[dev-dependencies]").next().unwrap().lines().any(|line| line.starts_with(library))
        };
        Vec::from_iter(BTreeSet::from_iter(crates().into_iter().filter(uses).map(|krate| name(&krate))))
    };
    assert_eq!(users("leptos"), ["ui-host"]);
    assert_eq!(users("orgtree-app"), ["ui-host"]);
    assert_eq!(users("orgtree-ui-host"), Vec::<String>::new());
    assert_eq!(users("axum"), ["api", "testkit", "ui-host"]);
    assert_eq!(users("sqlx"), ["db", "store", "testkit"]);
    assert_eq!(users("orgtree-db"), ["service", "store"]);
}
