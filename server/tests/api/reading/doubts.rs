//! Sample files that look like one tree and may mean another, where the merge has a say.

use super::*;

async fn preview(w: &World, query: &str, file: &str) -> Value {
    w.boss.uploads(&w.c, &format!("previewImport?{query}"), file).await.ok()
}

async fn assert_read(w: &World, file: &str, tree: &[&str]) {
    let read = preview(w, "", file).await;
    assert_eq!(read["problems"], json!([]), "{file}");
    assert_eq!(planned(&read), tree, "{file}");
}

/// It asks. Returns the layouts of the choices that give this tree, of which there must be one.
async fn assert_offered(w: &World, file: &str, tree: &[&str]) -> Vec<Value> {
    let asked = preview(w, "", file).await;
    let mut layouts = Vec::new();
    for choice in choices(&asked).unwrap_or_else(|| panic!("{file} gives {:?}", planned(&asked))) {
        let answered = preview(w, &choice.text("query"), file).await;
        if answered["problems"] == json!([]) && planned(&answered) == tree {
            layouts.push(answered["layout"].clone());
        }
    }
    assert!(!layouts.is_empty(), "{file} offers {}", asked["problems"][0]);
    layouts
}

#[tokio::test]
async fn references_to_children_or_predecessors_are_not_taken_for_parents() {
    let w = World::new(Engine::Sqlite).await;
    let json = |field: &str, rows: &[(&str, &str, &[&str])]| {
        Value::from_iter(rows.iter().map(|(id, name, below)| json!({ "id": id, "name": name, field: below })))
            .to_string()
    };
    let chain: [(_, _, &[&str]); 3] = [("a", "Sales", &["b"]), ("b", "Europe", &["c"]), ("c", "Spain", &[])];
    let tree = ["Sales", "Sales > Europe", "Sales > Europe > Spain"];
    assert_read(&w, &json("children", &chain), &tree).await;
    assert_offered(&w, &json("lapset", &chain), &tree).await;

    let fork: [(_, _, &[&str]); 4] = [("a", "Sales", &["b", "d"]), chain[1], chain[2], ("d", "Asia", &[])];
    let tree = ["Sales", "Sales > Asia", "Sales > Europe", "Sales > Europe > Spain"];
    assert_read(&w, &json("childIds", &fork), &tree).await;
    assert_offered(&w, &json("lapset", &fork), &tree).await;
    assert_read(&w, "Name,Children\nSales,Europe;Asia\nEurope,Spain\nSpain,\nAsia,\n", &tree).await;
    let faulty = preview(&w, "children=Below", "Id,Name,Below\na,Sales,b;x\nb,Europe,\nc,Finance,b\n").await;
    assert_eq!(faulty["problems"].each("code"), ["invalid_value", "several_parents"]);

    for other in ["D10", "D13"] {
        let file = format!("Code,Name,Replaces\nD10,Sales,\nD11,Finance,\nD12,People,{other}\nD13,HR,\nD14,Legal,\n");
        assert_offered(&w, &file, &["Finance", "HR", "Legal", "People", "Sales"]).await;
    }
}

#[tokio::test]
async fn spellings_are_asked_about_beside_a_parents_name() {
    let w = World::new(Engine::Sqlite).await;
    let file = "Name,Parent\nSales,\nEurope,Sales\nEUROPE,Sales\nSpain,Europe\nFrance,EUROPE\n";
    assert_offered(&w, file, &["Sales", "Sales > Europe", "Sales > Europe > France", "Sales > Europe > Spain"]).await;
    let apart = ["Sales", "Sales > EUROPE", "Sales > EUROPE > France", "Sales > Europe", "Sales > Europe > Spain"];
    assert_offered(&w, file, &apart).await;
    w.boss.imports(&w.c, "Name,Parent\nSales,\nEurope,Sales\n").await.ok();
    let later = "Name,Parent\nSales,\nEUROPE,Sales\nItaly,EUROPE\n";
    assert_offered(&w, later, &["Sales", "Sales > Europe", "Sales > Europe > Italy"]).await;
}

#[tokio::test]
async fn levels_that_differ_only_in_how_they_are_written_are_asked_about() {
    let w = World::new(Engine::Sqlite).await;
    for other in ["SALES", "Ｓａｌｅｓ", "Sales."] {
        for file in [
            format!("Division,Team\nSales,East\n{other},West\nSales,North\n"),
            format!("Path\nSales > East\n{other} > West\nSales > North\n"),
        ] {
            let asked = preview(&w, "", &file).await;
            let [merged, apart] = choices(&asked).unwrap().as_slice() else { panic!("{asked}") };
            let merged = planned(&preview(&w, &merged.text("query"), &file).await);
            assert_eq!(merged, ["Sales", "Sales > East", "Sales > North", "Sales > West"]);
            assert!(planned(&preview(&w, &apart.text("query"), &file).await).contains(&format!("{other} > West")));
        }
    }
    // The first spelling may be one that an earlier file brought.
    w.boss.imports(&w.c, "Division,Team\nSales,East\n").await.ok();
    let later = "Division,Team\nSALES,West\n";
    assert!(choices(&preview(&w, "", later).await).is_some());
    assert_eq!(planned(&preview(&w, "spellings=merge", later).await), ["Sales", "Sales > East", "Sales > West"]);
}
