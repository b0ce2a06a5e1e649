//! Reading files as they are really saved: layouts, encodings, limits and the round trip.

use orgtree_testkit::*;
use proptest::{prelude::*, strategy::ValueTree, test_runner::TestRunner};
use rust_xlsxwriter::{Format, Workbook};

on_both_databases!(
    every_layout_reads_back_the_tree_that_was_written,
    any_tree_can_be_reorganised_into_any_other,
    an_export_stays_text_in_a_spreadsheet_and_imports_back,
);

/// What a file gives under a new root.
async fn imported(w: &World, file: impl Into<Vec<u8>>) -> Vec<String> {
    let root = w.boss.root("Root").await;
    w.boss.imports(&root, file).await.ok();
    w.boss.chart(&root).await
}

fn utf16(text: &str, big_endian: bool) -> Vec<u8> {
    text.encode_utf16().flat_map(|unit| if big_endian { unit.to_be_bytes() } else { unit.to_le_bytes() }).collect()
}

#[tokio::test]
async fn files_as_they_are_really_saved_give_the_same_result_as_a_clean_one() {
    let w = World::new(Engine::Sqlite).await;
    let clean = "id,name,parent_id\n007,Zürich,\n8,Café,007\n9,Café,007\n10,Ventes,8\n";
    let expected = ["Zürich 007", "Zürich > Café 8", "Zürich > Café 9", "Zürich > Café > Ventes 10"];
    let texts = [
        clean.into(),
        format!("\u{feff}{clean}"),
        clean.replace(',', ";"),
        clean.replace(',', "\t"),
        format!("sep=|\n{}", clean.replace(',', "|")),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.trim_end().into(),
        clean.replace("id,name,parent_id", "ID,NAME,PARENT ID"),
        clean.replace("id,name,parent_id", "OrgUnitCode,Org Unit,ReportsTo"),
        clean.replace("id,name,parent_id", "α,β,γ"),
        clean.replace("id,name,parent_id\n", ""),
        format!("Org chart, March\nExported,2031-03-01,\n\n{clean}"),
        clean.replace('\n', "\n,,\n\n"),
        clean.replace(',', " , "),
        clean.replace("Zürich,", "Zürich,NA"),
        clean.replace("Zürich,", "Zürich,NULL"),
        clean.replace("Zürich,", "Zürich"),
        clean.replace("Ventes,8", "Ventes,8.0"),
        clean.replace("007", "\"=\"\"007\"\"\""),
        clean.replace('é', "e\u{301}"),
        clean.replace("9,", "id,name,parent_id\n9,"),
        "parent_id,name,id,headcount\n8,Ventes,10,9\n007,Café,9,8\n007,Café,8,10\n,Zürich,007,9\n".into(),
        "code,name,parent code,parent name\n007,Zürich,,\n8,Café,007,Zürich\n9,Café,007,Zürich\n10,Ventes,8,Café\n".into(),
        "Division ID,Division,Dept Code,Dept Name,Team No,Team Name\n007,Zürich,8,Café,10,Ventes\n007,Zürich,9,Café,NA,NA\n".into(),
        "id,name,path\n007,Zürich,/007\n8,Café,/007/8\n9,Café,/007/9\n10,Ventes,/007/8/10\n".into(),
        "code,path\n10,Zürich > Café > Ventes\n007,Zürich\n8,Zürich > Café\n9,Zürich > Café\n".into(),
        r#"[{"id":"007","name":"Zürich","parentId":null},{"id":8,"name":"Café","parentId":"007"},{"id":9,"name":"Café","parentId":"007"},{"id":10.0,"name":"Ventes","parentId":"8"}]"#.into(),
        r#"{"total":1,"data":[{"id":"007","name":"Zürich","members":[{"id":1,"name":"Ann"}],"children":[{"id":8,"name":"Café","children":[{"id":10,"name":"Ventes","children":[]}]},{"id":9,"name":"Café"}]}]}"#.into(),
        "{\"id\":\"007\",\"name\":\"Zürich\"}\n{\"id\":8,\"name\":\"Café\",\"parent\":{\"id\":\"007\"}}\n{\"id\":9,\"name\":\"Café\",\"parent\":{\"id\":\"007\"}}\n{\"id\":10,\"name\":\"Ventes\",\"parent\":{\"id\":8}}".into(),
    ];
    let marked = format!("\u{feff}{clean}");
    let encoded = [
        utf16(&marked, false),
        utf16(&marked, true),
        utf16(clean, false),
        encoding_rs::WINDOWS_1252.encode(clean).0.into(),
        workbook(),
    ];
    for file in texts.map(String::into_bytes).into_iter().chain(encoded) {
        println!("{}", String::from_utf8_lossy(&file[..file.len().min(300)]));
        assert_eq!(imported(&w, file).await, expected);
    }
    let russian = "id,name,parent\n1,Отдел продаж,\n2,Бухгалтерия и финансы,1\n";
    assert_eq!(imported(&w, encoding_rs::WINDOWS_1251.encode(russian).0).await, imported(&w, russian).await);
}

/// A cover sheet, then the table away from the corner, with numbers for keys and 007 as a formatted 7.
fn workbook() -> Vec<u8> {
    let (mut book, padded) = (Workbook::new(), Format::new().set_num_format("000"));
    book.add_worksheet().write_column(0, 0, ["About this file", "Made by the HR system"]).unwrap();
    let sheet = book.add_worksheet();
    sheet.write(0, 1, "Org chart").unwrap().write_row(2, 1, ["id", "name", "parent_id"]).unwrap();
    sheet
        .write_column(3, 2, ["Zürich", "Café", "Café", "Ventes"])
        .unwrap()
        .write_column(4, 1, [8, 9, 10])
        .unwrap()
        .write(6, 3, 8)
        .unwrap();
    for (row, column) in [(3, 1), (4, 3), (5, 3)] {
        sheet.write_with_format(row, column, 7, &padded).unwrap();
    }
    book.save_to_buffer().unwrap()
}

#[tokio::test]
async fn files_without_codes_are_keyed_by_the_path_of_names() {
    let w = World::new(Engine::Sqlite).await;
    let expected =
        ["A/B > Sales A\\/B/Sales", "A/B A\\/B", "NA > Sales > East NA/Sales/East", "NA > Sales NA/Sales", "NA NA"];
    for file in [
        "Division,Department,Team\nA/B,Sales,\nNA,Sales,East\n",
        "Level 3,Level 1,Level 2\nNULL,A/B,Sales\nEast,NA,Sales\n",
        "Level 1,Level 2,Level 3\nA/B,,\n,Sales,\nNA,,\n,Sales,\n,,East\n",
        "Org path\nA/B > Sales\nNA > Sales > East\n",
        "```csv\nDivision,Department,Team\nA/B,Sales,\nNA,Sales,East\n```\n",
        r#"[{"title":"A/B","units":[{"title":"Sales"}]},{"title":"NA","units":[{"title":"Sales","units":[{"title":"East"}]}]}]"#,
    ] {
        println!("{file}");
        assert_eq!(imported(&w, file).await, expected);
    }
    assert_eq!(imported(&w, "Name,Parent\nEast,Sales\nSales,\n").await, ["Sales > East East", "Sales Sales"]);
    assert_eq!(imported(&w, "Id,Name,Parent\n2,East,Sales\n1,Sales,\n").await, ["Sales 1", "Sales > East 2"]);
    assert_eq!(
        imported(&w, "id,name,parent\nNA,North America,\nUS,United States,NA\n").await,
        ["North America > United States US", "North America NA"]
    );
}

#[tokio::test]
async fn where_two_readings_are_plausible_it_asks_and_takes_the_answer() {
    let w = World::new(Engine::Sqlite).await;
    let file = "id,name,legal parent,reporting parent\n1,A,,\n2,B,1,1\n3,C,1,2\n";
    let preview = w.boss.uploads(&w.c, "previewImport", file).await.ok();
    assert_eq!(
        (&preview["layout"]["kind"], preview["problems"].each("code")),
        (&Value::Null, vec!["ambiguous_layout".into()])
    );
    assert!(preview.text("problems/0/detail").contains("“legal parent” and “reporting parent”"));
    w.boss.uploads(&w.c, "import?onProblem=repair", file).await.refused(422, "import_problems");
    w.boss
        .imports(&w.c, "id,name_en,name_fr,parent\n1,Sales,Ventes,\n2,East,Est,1\n")
        .await
        .refused(422, "import_problems");
    w.boss.uploads(&w.c, "import?parent=boss", file).await.invalid("parent");

    w.boss.uploads(&w.c, "import?parent=Reporting%20Parent", file).await.ok();
    assert_eq!(w.boss.chart(&w.c).await, ["A 1", "A > B 2", "A > B > C 3"]);
    w.boss.uploads(&w.e, "import?levels=%234:name,id", "id,name,x,y\nx1,A,,p\n").await.ok();
    assert_eq!(w.boss.chart(&w.e).await, ["A > x1 p/x1", "A p"]);
}

#[tokio::test]
async fn unreadable_files_and_files_past_the_limits_are_refused_with_the_cause() {
    let w = World::new(Engine::Sqlite).await;
    let refused = async |file: Vec<u8>, status, code, cause: &str| {
        let detail = w.boss.imports(&w.c, file).await.refused(status, code).text("detail");
        assert!(detail.contains(cause), "{detail}");
    };
    refused("".into(), 400, "malformed", "no rows").await;
    refused("id,name,parent\n1,A,\n2,\"B,1\n3,C,1\n".into(), 400, "malformed", "line 3 is never closed").await;
    refused("[{\"id\": 1,".into(), 400, "malformed", "not valid JSON").await;
    refused(b"id,name\n1,\xce\xb1\xce\xb2\xce\xb3\xce\xb4\n2,\xff\n".into(), 400, "malformed", "Line 3").await;
    refused(workbook()[..500].into(), 400, "malformed", "workbook").await;
    refused(b"\xd0\xcf\x11\xe0 and so on".into(), 415, "unsupported_media_type", ".xls").await;
    refused(
        format!("{}{}", r#"{"name":"A","children":["#.repeat(500), "]}".repeat(500)).into(),
        400,
        "malformed",
        "levels deep",
    )
    .await;

    refused(vec![b' '; (64 << 20) + 1], 413, "too_large", "64 MiB").await;
    refused(format!("id,name\n{}", "1,A\n".repeat(500_001)).into(), 413, "too_large", "500,000 rows").await;
    refused(format!("{0}\n{0}\n", "a,".repeat(1001)).into(), 413, "too_large", "1,000 columns").await;
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("xl/sharedStrings.xml", zip::write::SimpleFileOptions::default()).unwrap();
    std::io::Write::write_all(&mut archive, &vec![b' '; 65 << 20]).unwrap();
    let mut bomb = archive.finish().unwrap().into_inner();
    refused(bomb.clone(), 413, "too_large", "unpacked").await;
    // The same archive, claiming to unpack to 100 bytes.
    for at in (0..bomb.len() - 4).filter(|at| bomb[*at..*at + 4] == (65_u32 << 20).to_le_bytes()).collect::<Vec<_>>() {
        bomb[at..at + 4].copy_from_slice(&100_u32.to_le_bytes());
    }
    assert!(matches!(w.boss.imports(&w.c, bomb).await.status, 400 | 413));
    assert!(w.boss.chart(&w.c).await.is_empty());
}

/// Each org's parent, if it has one, and its name. Its key is `k` and its position.
type Tree = Vec<(Option<usize>, &'static str)>;

fn trees() -> impl Strategy<Value = Tree> {
    const NAMES: [&str; 10] =
        ["Sales", "Sales", "R&D, Labs", "=1+1", "'=quoted", "-", "Ωmega \"Ω\"", "a;b", "007", "@home"];
    let org = (prop::option::weighted(0.8, any::<prop::sample::Index>()), prop::sample::select(&NAMES[..]));
    prop::collection::vec(org, 4..14).prop_map(|orgs| {
        // The second org is always under the first, so that every tree has levels.
        let parent = |index, parent: Option<prop::sample::Index>| {
            if index < 2 { (index == 1).then_some(0) } else { parent.map(|parent| parent.index(index)) }
        };
        orgs.into_iter().enumerate().map(|(index, (above, name))| (parent(index, above), name)).collect()
    })
}

fn line(tree: &Tree, org: usize) -> Vec<usize> {
    let mut line: Vec<usize> = std::iter::successors(Some(org), |org| tree[*org].0).collect();
    line.reverse();
    line
}

/// The tree in each layout, children first.
fn layouts(tree: &Tree, delimiter: u8) -> Vec<Vec<u8>> {
    let name = |org: usize| format!("Org {}", tree[org].1);
    let table = |header: Vec<String>, row: &dyn Fn(usize) -> Vec<String>| {
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).flexible(true).from_writer(Vec::new());
        [header]
            .into_iter()
            .chain((0..tree.len()).rev().map(row))
            .for_each(|record| writer.write_record(record).unwrap());
        writer.into_inner().unwrap()
    };
    fn nested(tree: &Tree, parent: Option<usize>) -> Value {
        let children = (0..tree.len()).filter(|org| tree[*org].0 == parent);
        children.map(|org| json!({ "code": format!("k{org}"), "name": format!("Org {}", tree[org].1), "children": nested(tree, Some(org)) })).collect()
    }
    let (key, depth) =
        (|org: usize| format!("k{org}"), (0..tree.len()).map(|org| line(tree, org).len()).max().unwrap());
    let header = |names: &[&str]| names.iter().map(|name| name.to_string()).collect();
    vec![
        table(header(&["Parent", "Name", "Key"]), &|org| {
            vec![tree[org].0.map(key).unwrap_or_default(), name(org), key(org)]
        }),
        table((1..=depth).flat_map(|level| [format!("L{level} code"), format!("L{level} name")]).collect(), &|org| {
            line(tree, org).into_iter().flat_map(|org| [key(org), name(org)]).collect()
        }),
        table(header(&["id", "name", "path"]), &|org| {
            vec![key(org), name(org), Vec::from_iter(line(tree, org).into_iter().map(key)).join("/")]
        }),
        nested(tree, None).to_string().into_bytes(),
    ]
}

fn chart(tree: &Tree, prefix: &str) -> Vec<String> {
    let path =
        |org| Vec::from_iter(line(tree, org).into_iter().map(|org| format!("{prefix}{}", tree[org].1))).join(" > ");
    let mut lines: Vec<String> = (0..tree.len()).map(|org| format!("{} k{org}", path(org))).collect();
    lines.sort();
    lines
}

fn generated(cases: u32) -> Vec<Tree> {
    let mut runner = TestRunner::new(orgtree_testkit::naive::config(cases));
    (0..cases).map(|_| trees().new_tree(&mut runner).unwrap().current()).collect()
}

async fn every_layout_reads_back_the_tree_that_was_written(w: World) {
    for (tree, delimiter) in generated(15).iter().zip([b',', b';', b'\t'].into_iter().cycle()) {
        for file in layouts(tree, delimiter) {
            println!("{}", String::from_utf8_lossy(&file));
            assert_eq!(imported(&w, file).await, chart(tree, "Org "));
        }
    }
}

async fn any_tree_can_be_reorganised_into_any_other(w: World) {
    w.boss.imports(&w.c, "id,name\nk1,Holds a resource\n").await.ok();
    w.boss.resource(&w.boss.all("/orgs?key=k1").await[0].id(), "Counted").await;
    for tree in generated(12) {
        w.boss.imports(&w.c, layouts(&tree, b',').remove(0)).await.ok();
        let found = w.boss.chart(&w.c).await;
        assert!(chart(&tree, "Org ").iter().all(|org| found.contains(org)), "{tree:?} gave {found:?}");
        w.assert_sound().await;
    }
}

async fn an_export_stays_text_in_a_spreadsheet_and_imports_back(w: World) {
    for tree in generated(8) {
        let top = w.boss.root("=Top").await;
        let mut ids: Vec<String> = Vec::new();
        for (org, (parent, name)) in tree.iter().enumerate() {
            let body = json!({ "parentOrgId": parent.map_or(&top, |parent| &ids[parent]), "name": name, "key": format!("k{org}") });
            ids.push(w.boss.post("/orgs", body).await.created().id());
        }
        for format in ["csv", "json"] {
            let file = w.boss.get(format!("/orgs/{top}/export?format={format}")).await.text;
            if format == "csv" {
                let cells = csv::Reader::from_reader(file.as_bytes())
                    .into_records()
                    .flat_map(|row| row.unwrap().iter().map(String::from).collect::<Vec<_>>());
                assert!(cells.into_iter().all(|cell| !cell.starts_with(['=', '+', '-', '@'])));
            }
            let again = w.boss.imports(&top, file.clone()).await.ok();
            assert_eq!((&again["unchanged"], &again["created"]), (&json!(tree.len() + 1), &json!(0)));
            let elsewhere = w.boss.root("Elsewhere").await;
            w.boss.imports(&elsewhere, file).await.ok();
            let copy = w.boss.all(format!("/orgs?parentOrgId={elsewhere}")).await.remove(0);
            assert_eq!((copy.text("name"), w.boss.chart(&copy.id()).await), ("=Top".into(), chart(&tree, "")));
        }
    }
}
