//! What a question offers, and layouts that need none.

use orgtree_core::problem::Code;

use super::*;

#[test]
fn each_choice_shows_its_first_rows_and_its_unused_columns_and_keeps_what_was_given() {
    let file = "id,name,legal parent,reporting parent\n1,One,,\n2,Two,1,1\n3,Three,1,2\n";
    let asked = preview("missing=remove", file);
    let choice = &choices(&asked).unwrap()[1];
    let rows = json!([{ "level": 0, "text": "One" }, { "level": 1, "text": "Two" }, { "level": 2, "text": "Three" }]);
    assert_eq!((&choice["sample"], &choice["unused"]), (&rows, &json!(["legal parent"])));
    assert!(choice.text("description").contains("“reporting parent” is the parent"));
    assert!(choice.text("query").contains("missing=remove"));

    let answered = preview(&choice.text("query"), file);
    assert_eq!(planned(&answered), ["One", "One > Two", "One > Two > Three"]);
    assert_eq!(answered["layout"]["unused"], json!(["legal parent"]));
}

#[test]
fn files_that_look_like_another_layout_are_read_as_what_they_are() {
    for file in [
        "Qa; Qb; Qc\nA; Bee; Cee\nA; Bee; Dee\nA; Eff; \n",
        "ou-3,Cee,ou-2\nou-1,A,\nou-2,Bee,ou-1\nou-4,Dee,ou-2\nou-5,Eff,ou-1\n",
        "A\n├── Bee\n│   ├── Cee\n│   └── Dee\n└── Eff\n",
        "Name;Parent\nA;\nBee;A\nCee;Bee|A\nDee;Bee|A\nEff;A\n",
    ] {
        let read = preview("", file);
        assert_eq!(read["problems"], json!([]), "{file}");
        assert_eq!(planned(&read), ["A", "A > Bee", "A > Bee > Cee", "A > Bee > Dee", "A > Eff"], "{file}");
    }
    assert!(choices(&preview("", "Level,Name\n1,A\n1,Bee\n2,Cee\n2,Dee\n")).is_some());
}

#[test]
fn a_delimiter_can_be_named() {
    let file = "id~name~parent\n1~A, B~\n2~C, D~1\n";
    assert_eq!(planned(&preview("delimiter=~", file)), ["A, B", "A, B > C, D"]);
    let problem = try_preview(&empty_org(), "delimiter=abc", file).unwrap_err();
    assert_eq!((problem.status, problem.code, problem.field.as_deref()), (422, Code::Invalid, Some("delimiter")));
    assert!(problem.detail.contains("delimiter"), "{problem:?}");
}

#[test]
fn ldif_is_unfolded_and_decoded_and_its_people_are_no_orgs() {
    let file = "version: 1\n\n# The top\ndn: dc=example,dc=org\ndc: example\n\n\
                dn:: b3U9WsO8cmljaCxkYz1leGFtcGxlLGRjPW9yZw==\n\n\
                dn: ou=R\\, D,ou=Z\\C3\\BCr\n ich,dc=example,dc=org\nou: R, D\n\n\
                dn: uid=sample,ou=R\\, D,ou=Zürich,dc=example,dc=org\ncn: Sample Person\n";
    assert_eq!(planned(&preview("", file)), ["Zürich", "Zürich > R, D"]);
}

/// Each fenced example of the manual's layouts describes the same three orgs.
#[test]
fn the_examples_of_the_manual_are_read_without_a_question() {
    let manual = include_str!("../../../../../docs/files.md");
    let layouts = manual.split("\n## ").find(|section| section.starts_with("Layouts")).unwrap();
    let examples =
        Vec::from_iter(layouts.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap().1));
    assert!(examples.len() >= 10);
    for example in examples {
        let read = preview("", example);
        assert_eq!(read["problems"], json!([]), "{example}");
        assert_eq!(planned(&read), ["Sales", "Sales > Europe", "Sales > Europe > Spain"], "{example}");
    }
}

#[test]
fn another_persons_address_and_what_stands_outside_the_rows_are_asked_about() {
    let orgs = sample_chart();
    for (file, named) in [
        ("Mitarbeiter,E-Mail Chef,Rolle\nann@example.org,ben@example.org,admin\n", "Mitarbeiter"),
        ("Username,Manager email,Role\nann,ben@example.org,admin\n", "Manager email"),
        ("Members of Harbour Works\n\nemail,role\nann@example.org,admin\n", "Harbour Works"),
        (r#"{"org": "D102", "members": [{"email": "ann@example.org", "role": "admin"}]}"#, "D102"),
        (r#"{"Harbour Works": [{"email": "ann@example.org", "role": "admin"}]}"#, "Harbour Works"),
        (r#"{"until": "2099-06-30", "members": [{"email": "ann@example.org", "role": "admin"}]}"#, "2099-06-30"),
    ] {
        let report = try_preview(&orgs, "kind=members", file).unwrap();
        let first = choices(&report).and_then(|all| all.first()).unwrap_or_else(|| panic!("{file} gave {report}"));
        assert!(report.text("problems/0/detail").contains(named), "{report}");
        let answered = try_preview(&orgs, &first.text("query"), file).unwrap();
        assert!(choices(&answered).is_none(), "{answered}");
    }
}
