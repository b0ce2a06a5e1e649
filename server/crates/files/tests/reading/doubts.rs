//! Sample files that look like one tree and may mean another.

use super::*;

fn assert_read(file: &str, tree: &[&str]) {
    let read = preview("", file);
    assert_eq!(read["problems"], json!([]), "{file}");
    assert_eq!(planned(&read), tree, "{file}");
}

/// It asks. Returns the layouts of the choices that give this tree, of which there must be one.
fn assert_offered(file: &str, tree: &[&str]) -> Vec<Value> {
    let asked = preview("", file);
    let mut layouts = Vec::new();
    for choice in choices(&asked).unwrap_or_else(|| panic!("{file} gives {:?}", planned(&asked))) {
        let answered = preview(&choice.text("query"), file);
        if answered["problems"] == json!([]) && planned(&answered) == tree {
            layouts.push(answered["layout"].clone());
        }
    }
    assert!(!layouts.is_empty(), "{file} offers {}", asked["problems"][0]);
    layouts
}

#[test]
fn a_column_that_describes_each_org_is_not_taken_for_the_level_above() {
    let rows = "Audit,London\nFinance,Paris\nLegal,London\nSales,Paris\nSupport,London\n";
    let coded: String = rows.lines().zip(10..).map(|(row, code)| format!("D{code},{row}\n")).collect();
    for file in [
        format!("Department,Location\n{rows}"),
        format!("Osasto,Sijainti\n{rows}"),
        format!("Code,Name,Location\n{coded}"),
    ] {
        assert_offered(&file, &["Audit", "Finance", "Legal", "Sales", "Support"]);
    }
    let grouped =
        ["London", "London > Audit", "London > Legal", "London > Support", "Paris", "Paris > Finance", "Paris > Sales"];
    assert_offered(&format!("Department,Location\n{rows}"), &grouped);
    assert_read(&format!("Department,Division\n{rows}"), &grouped);
}

#[test]
fn words_for_levels_are_offered_as_depths() {
    let tree =
        ["Finance", "Finance > Tax", "Sales", "Sales > Europe", "Sales > Europe > France", "Sales > Europe > Spain"];
    for (header, [top, middle, low]) in [
        ("Level", ["Division", "Department", "Team"]),
        ("Rank", ["Division", "Department", "Team"]),
        ("Ebene", ["Sparte", "Referat", "Stelle"]),
    ] {
        let file = format!(
            "Code,Name,{header}\nA,Sales,{top}\nB,Europe,{middle}\nC,Spain,{low}\nD,France,{low}\nE,Finance,{top}\nF,Tax,{middle}\n"
        );
        assert_offered(&file, &tree);
    }
}

#[test]
fn orgs_with_short_names_are_not_named_after_their_managers() {
    let rows = "GF;;Anna Roth\nIT;GF;Bernd Mai\nHR;GF;Carl Po\nQS;IT;Dora Fo\n";
    for header in ["Abteilung;Übergeordnet;Leiter", "Útvar;Nadřízený;Vedoucí"] {
        assert_offered(&format!("{header}\n{rows}"), &["GF", "GF > HR", "GF > IT", "GF > IT > QS"]);
    }
    let abbreviated = "Abteilung;Übergeordnet;Titel\nGF;;Geschäftsführung\nPE;GF;Personal\n";
    assert_read(abbreviated, &["Geschäftsführung", "Geschäftsführung > Personal"]);

    let file = "部门编号,部门名称,上级部门,负责人\nD1,总部,,张三\nD2,销售部,总部,李四\nD3,财务部,总部,王五\nD4,华东区,销售部,赵六\n";
    let layouts = assert_offered(file, &["总部", "总部 > 财务部", "总部 > 销售部", "总部 > 销售部 > 华东区"]);
    assert!(layouts.iter().any(|layout| layout["key"] == "部门编号"), "{layouts:?}");
}

#[test]
fn outline_codes_without_separators_are_asked_about_and_counted_ones_are_not() {
    let names = ["Sales", "Europe", "Spain", "France", "Finance", "Tax"];
    let tree =
        ["Finance", "Finance > Tax", "Sales", "Sales > Europe", "Sales > Europe > France", "Sales > Europe > Spain"];
    for codes in [
        ["01", "0101", "010101", "010102", "02", "0201"],
        ["1000", "1100", "1110", "1120", "2000", "2100"],
        ["010000", "010100", "010110", "010111", "020000", "020100"],
        ["A", "A1", "A11", "A12", "B", "B1"],
    ] {
        let rows: String = codes.iter().zip(names).map(|(code, name)| format!("{code},{name}\n")).collect();
        assert_offered(&format!("Code,Name\n{rows}"), &tree);
    }
    for step in [1, 10] {
        let rows: String = (1..40).map(|row| format!("{},Sample {row}\n", row * step)).collect();
        let read = preview("", format!("Code,Name\n{rows}"));
        assert_eq!((&read["problems"], &read["layout"]["outline"]), (&json!([]), &Value::Null));
    }
}

#[test]
fn parents_that_have_no_row_can_be_orgs() {
    let file = "Parent,Child\nAcme,Sales\nAcme,Finance\nSales,Europe\n";
    assert_offered(file, &["Acme", "Acme > Finance", "Acme > Sales", "Acme > Sales > Europe"]);
    assert_offered(file, &["Finance", "Sales", "Sales > Europe"]);
    let two = "Parent,Child\nAcme,Sales\nApex,Finance\nSales,Europe\n";
    assert_offered(two, &["Acme", "Acme > Sales", "Acme > Sales > Europe", "Apex", "Apex > Finance"]);
}

#[test]
fn a_parent_can_be_a_reference_that_ends_in_its_key() {
    for header in ["parent", "partOf.reference"] {
        let file = format!(
            "id,name,{header}\na1,Sales,\na2,Europe,Organization/a1\na3,Asia,Organization/a1\na4,Spain,Organization/a2\n"
        );
        assert_read(&file, &["Sales", "Sales > Asia", "Sales > Europe", "Sales > Europe > Spain"]);
    }
}

#[test]
fn a_separator_inside_a_name_is_no_level() {
    assert_read("Name\nSales\nR&D / Innovation\nFinance\nIT\n", &["Finance", "IT", "R&D / Innovation", "Sales"]);
    let file =
        "Name,CanonicalName\nSales,example.com/Sales\nR/D,example.com/Sales/R\\/D\nLabs,example.com/Sales/R\\/D/Labs\n";
    let tree = ["example.com", "example.com > Sales", "example.com > Sales > R/D", "example.com > Sales > R/D > Labs"];
    assert_read(file, &tree);
}
