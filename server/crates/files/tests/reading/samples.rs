//! The sample charts, each against its expected tree. The API tests also import them, twice.

use super::*;

#[test]
fn xls_and_ods_give_the_tree_that_xlsx_does() {
    for format in ["xls", "ods"] {
        let preview = preview("", sample(&format!("converted/merged-parent.{format}")));
        assert_eq!(preview["file"]["format"], format);
        assert_eq!(planned(&preview), ["Sales", "Sales > North", "Sales > South"]);
    }
}

#[test]
fn each_sample_chart_gives_its_expected_tree() {
    let cases: Value = serde_json::from_slice(&sample("expected.json")).unwrap();
    let is_chart = |case: &Value| case["paths"].is_array() && case["setup"].is_null() && case["mustRefuse"] != true;
    let charts = Vec::from_iter(cases.as_object().unwrap().iter().filter(|(_, case)| is_chart(case)));
    assert!(charts.len() >= 20);
    for (name, case) in charts {
        let right = [&case["paths"], &case["alsoRight"]].map(|paths| {
            let mut paths = Vec::from_iter(paths.as_array()?.iter().map(|names| names.each("").join(" > ")));
            paths.sort();
            Some(paths)
        });
        let first = preview(case["query"].as_str().unwrap_or_default(), sample(name));
        let previews = match choices(&first) {
            Some(choices) => {
                assert_eq!(case["mayAsk"], true, "{name} asks {}", first["problems"][0]);
                choices.iter().map(|choice| preview(&choice.text("query"), sample(name))).collect()
            }
            None => vec![first],
        };
        let is_right = |read: &Value| read["problems"] == json!([]) && right.contains(&Some(planned(read)));
        assert!(previews.iter().any(is_right), "{name} gives {previews:?}");
    }
}
