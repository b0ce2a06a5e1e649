//! The base knows no feature, no feature knows the frame, and features depend on one another in one direction.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs, io,
    path::Path,
};

/// The words of every path that starts with `crate::` in a folder's code.
fn imports(folder: &Path) -> io::Result<BTreeSet<String>> {
    let mut words = BTreeSet::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            words.extend(imports(&path)?);
            continue;
        }
        let code = fs::read_to_string(path)?;
        let paths = code.split("crate::").skip(1).filter_map(|rest| rest.split([';', '(']).next());
        // A word after `::` is an item of the module before it, unless that is `features`.
        for path in paths.map(|path| path.replace("features::", "")) {
            let steps = path.split([',', '{', '}']).filter_map(|step| step.trim().split("::").next());
            words.extend(steps.map(String::from));
        }
    }
    Ok(words)
}

#[test]
fn no_circle_crosses_folders() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let features = fs::read_dir(source.join("features")).unwrap().map(|entry| entry.unwrap().path());
    let folders = features.filter(|path| path.is_dir()).chain([source.join("base"), source.join("frame")]);
    let mut needs: BTreeMap<String, BTreeSet<String>> = folders
        .map(|folder| (folder.file_name().unwrap().to_string_lossy().into_owned(), imports(&folder).unwrap()))
        .collect();
    assert!(needs["frame"].contains("tree") && needs["tree"].contains("base"));
    // Taking away what needs nothing leaves only circles.
    let is_free = |name: &&String, needs: &BTreeMap<String, BTreeSet<String>>| {
        needs[*name].iter().all(|other| other == *name || !needs.contains_key(other))
    };
    while let Some(free) = needs.keys().find(|name| is_free(name, &needs)).cloned() {
        needs.remove(&free);
    }
    assert_eq!(Vec::from_iter(needs.keys()), Vec::<&String>::new());
}
