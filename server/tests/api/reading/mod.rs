//! A file gives what it says, or a question. It never gives something else.
//!
//! These tests need the service: they merge a file with a tree, or commit it. Those of reading alone are in `orgtree-files`.

mod again;
#[path = "../../../crates/files/tests/reading/dice.rs"]
mod dice;
mod doubts;
mod malformed;
mod members;
mod samples;
mod workbooks;

use orgtree_testkit::*;

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(in_project(&format!("server/tests/samples/{name}"))).unwrap()
}

/// The choices of a report's question, if it has one.
fn choices(report: &Value) -> Option<&Vec<Value>> {
    static NONE: Vec<Value> = Vec::new();
    let problem = &report["problems"][0];
    (problem["code"] == "ambiguous_layout").then(|| problem["choices"].as_array().unwrap_or(&NONE))
}

/// Each org of a preview's tree as its names from below the top. Sorted.
fn planned(preview: &Value) -> Vec<String> {
    let mut way = Vec::new();
    let mut paths = Vec::new();
    for org in preview["tree"].as_array().unwrap().iter().skip(1) {
        way.truncate(org["level"].as_u64().unwrap() as usize - 1);
        way.push(org.text("name"));
        paths.push(way.join(" > "));
    }
    paths.sort();
    paths
}

/// A new root with the sample chart below it.
async fn charted(w: &World) -> String {
    let root = w.boss.root("Root").await;
    w.boss.imports(&root, sample("members-setup.csv")).await.ok();
    root
}

/// Each org below `top`, as its key and its names from there.
async fn paths(w: &World, top: &str) -> Vec<(String, String)> {
    let split = |line: &String| line.rsplit_once(' ').map(|(path, key)| (key.into(), path.into())).unwrap();
    w.boss.chart(top).await.iter().map(split).collect()
}

/// Every grant in a tree but the boss's, as `address role path expiry`. Sorted.
async fn grants(w: &World, top: &str) -> Vec<String> {
    let paths = paths(w, top).await;
    let review = w.boss.get(format!("/orgs/{top}/access-review")).await.text;
    let rows = csv::Reader::from_reader(review.as_bytes()).into_records().map(Result::unwrap);
    let line = |row: csv::StringRecord| {
        let path = paths.iter().find(|(key, _)| *key == row[3]).map_or("the top", |(_, path)| path);
        format!("{} {} {path} {}", &row[1], row[4].to_lowercase(), &row[6]).trim_end().to_owned()
    };
    let mut lines = Vec::from_iter(rows.filter(|row| &row[1] != "boss@example.com").map(line));
    lines.sort();
    lines
}
