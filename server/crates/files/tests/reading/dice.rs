//! Seeded chance, and tables made awkward with it. The API tests use this file too.

use proptest::{
    prelude::*,
    strategy::ValueTree,
    test_runner::{Config, RngSeed, TestRunner},
};

pub struct Dice {
    runner: TestRunner,
    said: Vec<String>,
}

/// A column's cells, without its header.
pub type Column = Vec<String>;

impl Dice {
    /// With how many cases to try.
    pub fn new(cases: u32) -> (Self, u32) {
        let config =
            Config { cases, rng_seed: RngSeed::Fixed(20_261_220), failure_persistence: None, ..Config::default() };
        let cases = std::env::var("PROPTEST_CASES").map_or(config.cases, |cases| cases.parse().unwrap());
        (Self { runner: TestRunner::new(config), said: Vec::new() }, cases)
    }

    pub fn below(&mut self, end: usize) -> usize {
        (0..end).new_tree(&mut self.runner).unwrap().current()
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|index| items.swap(index, self.below(index + 1)));
    }

    /// A word of no language, and none of the last hundred.
    pub fn nonsense(&mut self) -> String {
        let starts = ["Zu", "Qui", "Xo", "Vry", "Жу", "Ωρ", "Plo"];
        let rest = ["mbo", "zzi", "fya", "wok", "rru", "xel", "ppö", "gwa", "thu", "kky"];
        let word = [self.pick(&starts), self.pick(&rest), self.pick(&rest), self.pick(&rest)].concat();
        if self.said.iter().rev().take(100).any(|said| *said == word) {
            return self.nonsense();
        }
        self.said.push(word.clone());
        word
    }

    /// A column that has nothing to do with the tree.
    pub fn extra(&mut self, rows: usize) -> Column {
        let kind = self.below(7);
        let cell = |row: usize| match kind {
            0 => (1 + self.below(400)).to_string(),
            1 => format!("20{:02}-0{}-1{}", 10 + self.below(10), 1 + self.below(9), self.below(10)),
            2 => format!("https://example.org/{}", self.below(1000)),
            3 => self.pick(&["Active", "Active", "Closed"]).into(),
            4 => format!("{} {}", self.nonsense(), self.nonsense()),
            5 => format!("{}.{:02}", 100 + self.below(9000), self.below(100)),
            _ => if row.is_multiple_of(3) { "Moved in May, for now" } else { "" }.into(),
        };
        (0..rows).map(cell).collect()
    }

    /// The columns in any order, under nonsense headers, with any delimiter.
    pub fn table(&mut self, mut columns: Vec<Column>, header_rows: usize) -> String {
        self.shuffle(&mut columns);
        let delimiter = self.pick(b",;\t|");
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
        for _ in 0..header_rows {
            writer.write_record(columns.iter().map(|_| self.nonsense())).unwrap();
        }
        for row in 0..columns[0].len() {
            writer.write_record(columns.iter().map(|column| &column[row])).unwrap();
        }
        String::from_utf8(writer.into_inner().unwrap()).unwrap()
    }
}
