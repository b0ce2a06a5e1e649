//! Tables of members: no grant is ever wider or longer than what was written.

use super::{
    dice::{Column, Dice},
    *,
};

const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

#[derive(Clone, Copy)]
struct Day {
    year: usize,
    month: usize,
    day: usize,
}

impl Day {
    fn typed(self, style: usize) -> String {
        let Self { year, month, day } = self;
        let start: orgtree_core::time::Timestamp = format!("{year}-{month:02}-{day:02}T00:00:00Z").parse().unwrap();
        match style {
            0 => format!("{year}-{month:02}-{day:02}"),
            1 => format!("{day:02}.{month:02}.{year}"),
            2 => format!("{month}/{day}/{year}"),
            3 => format!("{day} {} {year}", MONTHS[month - 1]),
            _ => (25_569 + start.0 / 86_400_000).to_string(),
        }
    }

    fn end(self) -> String {
        format!("{}-{:02}-{:02}T00:00:00Z", self.year, self.month, self.day + 1)
    }
}

/// A file, and the grants that it gives. `orgs` are keys with their paths.
fn written(orgs: &[(String, String)], dice: &mut Dice) -> (String, Vec<String>) {
    let rows = 2 + dice.below(8);
    let places = Vec::from_iter((0..rows).map(|_| dice.pick(orgs)));
    let roles = Vec::from_iter((0..rows).map(|_| dice.pick(&["viewer", "Editor", "admin"]).to_owned()));
    let days = dice.pick(&[12, 27]);
    let day =
        |dice: &mut Dice| Day { year: 2031 + dice.below(9), month: 1 + dice.below(12), day: 1 + dice.below(days) };
    let ends = Vec::from_iter((0..rows).map(|_| (!dice.one_in(3)).then(|| day(dice))));

    let form = dice.pick(&["@", "mailto:@", "Sample Person <@>"]);
    let address = |row: usize| format!("person{row}@example.org");
    let style = dice.below(5);
    let mut columns: Vec<Column> = vec![
        (0..rows).map(|row| form.replace('@', &address(row))).collect(),
        roles.clone(),
        ends.iter().map(|end| end.map(|end| end.typed(style)).unwrap_or_default()).collect(),
    ];
    let level =
        |level: usize| places.iter().map(|(_, path)| path.split(" > ").nth(level).unwrap_or_default().into()).collect();
    match dice.pick(&["key", "levels", "/", " > ", "\\"]) {
        "key" => columns.push(places.iter().map(|(key, _)| key.clone()).collect()),
        "levels" => columns.extend((0..3).map(level)),
        separator => columns.push(places.iter().map(|(_, path)| path.replace(" > ", separator)).collect()),
    }
    for _ in 0..dice.below(3) {
        columns.push(dice.extra(rows));
    }
    let grant = |row: usize| {
        let end = ends[row].map(Day::end).unwrap_or_default();
        format!("{} {} {} {end}", address(row), roles[row].to_lowercase(), places[row].1).trim_end().to_owned()
    };
    let header_rows = dice.pick(&[1, 1, 1, 0]);
    (dice.table(columns, header_rows), (0..rows).map(grant).collect())
}

#[tokio::test]
async fn members_in_any_layout_are_read_back_or_are_among_the_choices() {
    let w = World::new(Engine::Sqlite).await;
    w.wind_to("2030-01-01T00:00:00Z");
    let top = charted(&w).await;
    let orgs = paths(&w, &top).await;
    let (mut dice, cases) = Dice::new(80);
    let mut failures = Vec::new();
    let mut unasked = 0;
    for _ in 0..cases {
        let (file, wanted) = written(&orgs, &mut dice);
        // Each import replaces the grants of the one before.
        let import = async |query: &str| w.boss.uploads(&top, &format!("import?{query}"), file.clone()).await;
        let first = import("kind=members&missing=remove").await;
        let mut is_right = first.status == 200 && grants(&w, &top).await == wanted;
        unasked += u32::from(is_right);
        for choice in choices(&first.json()).into_iter().flatten() {
            is_right =
                is_right || (import(&choice.text("query")).await.status == 200 && grants(&w, &top).await == wanted);
        }
        failures.extend((!is_right).then(|| format!("FAILED {}\n{file}", first.text)));
    }
    println!("{unasked} of {cases} were read without a question");
    assert!(failures.is_empty() && unasked > 0, "{}", failures.join("\n"));
}

#[tokio::test]
async fn a_day_that_could_be_a_month_is_asked_about() {
    let w = World::new(Engine::Sqlite).await;
    let top = charted(&w).await;
    let file = "email,role,org,expires\nann@example.org,viewer,D102,03/04/2099\n";
    let refused = w.boss.uploads(&top, "import?kind=members", file).await.refused(422, "import_problems");
    let asked = &refused["problems"][0]["choices"];
    assert!(asked.text("0/query").contains("dateOrder=dmy") && asked.text("1/query").contains("dateOrder=mdy"));
    assert!(grants(&w, &top).await.is_empty());

    w.boss.uploads(&top, "import?kind=members&dateOrder=mdy", file).await.ok();
    assert_eq!(grants(&w, &top).await, ["ann@example.org viewer Harbour Works > Sales 2099-03-05T00:00:00Z"]);
}

#[tokio::test]
async fn what_cannot_be_read_never_becomes_the_top_or_no_end() {
    let w = World::new(Engine::Sqlite).await;
    let top = charted(&w).await;
    for rest in [
        "Standort\nann@example.org,admin,Lager 7",
        "org\nann@example.org,admin,#N/A",
        "org\nann@example.org,admin,N/A",
        "org\nann@example.org,admin,North",
        "org\nann@example.org,admin,/Harbour Works/Gone",
        "Division,Team\nann@example.org,admin,Harbour Works,Gone",
        "org,expires\nann@example.org,admin,D102,#N/A",
        "org,expires\nann@example.org,admin,D102,next spring",
        "org,Platí do\nann@example.org,admin,D102,31. prosince 2099",
        "org,Bis\nann@example.org,admin,D102,2001-01-01",
        "Nombre del departamento\nann@example.org,admin,Ventas",
        "Employee location\nann@example.org,admin,Madrid",
        "Division name,Department name\nann@example.org,admin,Harbour Works,Gone",
        "Bereich,Gruppe\nann@example.org,admin,Harbour Works,Gone",
        "Department ID,Team\nann@example.org,admin,D102,Gone",
        "Division,Team\nann@example.org,admin,Harbour Works,N/A\nben@example.org,admin,Harbour Works,Sales",
        "org,Do\nann@example.org,admin,D102,30-cze-2099",
        "org,Do\nann@example.org,admin,D102,2099-06",
        "org,Do\nann@example.org,admin,D102,Jun-49",
        "org,Do\nann@example.org,admin,D102,12/49",
        "org,到期日\nann@example.org,admin,D102,令和99年6月30日",
        "org,Valid to\nann@example.org,admin,D102,next spring",
        "org,Access granted for\nann@example.org,admin,D102,2099-01-31",
        "org,Valid from - to\nann@example.org,admin,D102,01.01.2026 - 30.06.2099",
        "org,Contract end,Do\nann@example.org,admin,D102,2099-01-31,2098-01-31",
        "org,End date,Access valid to\nann@example.org,admin,D102,2099-01-31,2098-01-31",
    ] {
        let reply = w.boss.uploads(&top, "import?kind=members", format!("email,role,{rest}\n")).await;
        assert_eq!((reply.status, grants(&w, &top).await), (422, vec![]), "{rest}");
    }
}

#[tokio::test]
async fn a_managers_address_beside_the_persons_own_is_not_asked_about() {
    let w = World::new(Engine::Sqlite).await;
    let top = charted(&w).await;
    let plain = "First name,Job title,E-mail,Manager email,Role,Hired\nAnn,Clerk,ann@example.org,ben@example.org,viewer,2001-02-03\n";
    w.boss.imports_members(&top, plain).await.ok();
    assert_eq!(grants(&w, &top).await, ["ann@example.org viewer the top"]);
}
