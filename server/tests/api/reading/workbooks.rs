//! Workbooks as they are: merged cells, errors, formulas and both ways of counting days, in each format.

use rust_xlsxwriter::{Formula, Workbook};

use super::*;

/// LibreOffice saved each of these from the .xlsx sample of the same name.
fn saved(name: &str) -> [Vec<u8>; 2] {
    ["xls", "ods"].map(|format| sample(&format!("converted/{name}.{format}")))
}

#[tokio::test]
async fn xls_and_ods_give_what_xlsx_does() {
    let w = World::new(Engine::Sqlite).await;
    for name in ["members-1904-dates", "members-excel-dates", "members-merged-cells"] {
        let mut results = Vec::new();
        for file in saved(name).into_iter().chain([sample(&format!("{name}.xlsx"))]) {
            let top = charted(&w).await;
            w.boss.uploads(&top, "import?kind=members", file).await.ok();
            results.push(grants(&w, &top).await);
        }
        assert!(!results[2].is_empty() && results.iter().all(|result| *result == results[2]), "{name}: {results:?}");
    }
    let top = charted(&w).await;
    for file in saved("members-failed-lookup") {
        let refused = w.boss.uploads(&top, "import?kind=members", file).await.refused(422, "import_problems");
        assert!(refused.text("problems/0/detail").contains("formula"), "{refused}");
    }
}

#[tokio::test]
async fn a_formula_counts_by_its_stored_value_and_only_in_a_column_that_is_used() {
    let w = World::new(Engine::Sqlite).await;
    let book = |parent: Formula| {
        let mut book = Workbook::new();
        let sheet = book.add_worksheet();
        sheet
            .write_row_matrix(
                0,
                0,
                [["id", "name", "parent", "budget"], ["k1", "Sales", "", ""], ["k2", "East", "", ""]],
            )
            .unwrap();
        sheet.write_formula(2, 2, parent).unwrap();
        sheet.write_formula(2, 3, Formula::new("=1/0").set_result("#DIV/0!")).unwrap();
        book.save_to_buffer().unwrap()
    };
    let refused =
        w.boss.imports(&w.c, book(Formula::new("=A9").set_result("#REF!"))).await.refused(422, "import_problems");
    assert!(refused["problems"][0]["line"] == 3 && refused.text("problems/0/detail").contains("#REF!"), "{refused}");
    w.boss.imports(&w.c, book(Formula::new("=A2").set_result("k1"))).await.ok();
    assert_eq!(w.boss.chart(&w.c).await, ["Sales > East k2", "Sales k1"]);
}
