//! What the words of a header suggest, and which cells mean "nothing".

use orgtree_core::text::fold;

pub const PARENT: &str = "parent parents reports reportsto superior supervisory upper higher above belongs partof \
    under pid mother parentid ubergeordnet ubergeordnete eltern padre pai superieur rattachement ouder";
pub const KEY: &str =
    "id ids key code codes cd no nr num number identifier uuid guid ref slug kod codigo codice nummer schlussel";
pub const NAME: &str = "name names title label nom nombre nome naam namn navn nazwa nimi bezeichnung libelle denominacion \
    nazev nev название наименование";
/// Weaker than `NAME`: a description is the name only where nothing else is.
pub const DESCRIPTION: &str = "description desc descr text";
pub const PATH: &str = "path hierarchy breadcrumb breadcrumbs lineage pfad chemin ruta fullpath";
pub const ORG: &str = "org orgs organisation organization orgunit ou unit entity department dept team body node";
pub const LEVEL: &str = "level lvl l tier layer company companies corporation enterprise holding group division business \
    bu segment sector function ministry directorate agency bureau department dept subdepartment subdivision faculty \
    school college institute service section branch region area zone district office site store unit subunit team \
    subteam squad tribe org organisation organization subsidiary entity ebene niveau nivel firma bereich abteilung";
/// Marks a column that is about something other than the org's place or name.
pub const OTHER: &str = "manager head lead leader director owner contact employee person user email phone type kind \
    category status class size count headcount budget currency date created updated address street zip postal url \
    website short abbreviation abbr acronym former old previous file sheet note notes comment sort order";
pub const CHILDREN: &str =
    "children child sub subs suborgs subunits subordinates reports units teams departments divisions nodes";
pub const EMAIL: &str = "email mail user username login upn member person";
/// Marks an address as that of someone other than the row's own person.
pub const SOMEONE_ELSE: &str =
    "manager supervisor approver approved sponsor boss reports lead by vorgesetzter responsable";
/// What a header may have beside `NAME` and `OTHER`, and still say only who a person is.
pub const PERSONAL: &str = "first last full given family middle display preferred surname firstname lastname job";
pub const ROLE: &str = "role roles access permission";
pub const EXPIRES: &str = "expires expiry expiration until end ends";
/// Weaker than `EXPIRES`: such a column is asked about, whatever is in it.
pub const MAY_END: &str = "valid validity through thru till bis ablauf gultig fin hasta";
/// Marks a date as one on which something began or happened, and so as no expiry.
pub const BEGINS: &str = "start starts started from since begin begins created creation updated modified changed hired \
    hire joined added granted birth birthday login logon seen";
pub const DEPTH: &str = "depth level lvl tier layer indent ebene niveau nivel livello";
pub const TYPE: &str = "type kind category class";
pub const OWNER: &str = "owner owning";

/// A header as folded words: `parentOrgID2` is `parent`, `org`, `id`, `2`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Words(pub Vec<String>);

impl Words {
    pub fn of(header: &str) -> Self {
        let mut spaced = String::new();
        let mut before = ' ';
        for letter in header.chars().take(200) {
            if (before.is_lowercase() && letter.is_uppercase()) || before.is_numeric() != letter.is_numeric() {
                spaced.push(' ');
            }
            spaced.push(if letter.is_alphanumeric() { letter } else { ' ' });
            before = letter;
        }
        Self(fold(&spaced).split_whitespace().flat_map(split_compound).collect())
    }

    pub fn has(&self, list: &str) -> bool {
        self.0.iter().any(|word| is_in(word, list))
    }

    /// Without the words of these lists.
    pub fn without(&self, lists: &[&str]) -> Self {
        Self(self.0.iter().filter(|word| !lists.iter().any(|list| is_in(word, list))).cloned().collect())
    }

    /// Whether it is made of these lists' words alone.
    pub fn is_only(&self, lists: &[&str]) -> bool {
        !self.0.is_empty() && self.without(lists).0.is_empty()
    }

    pub fn number(&self) -> Option<u32> {
        self.0.iter().find_map(|word| word.parse().ok())
    }

    /// Whether it has a word that headers have and that data rarely is made of alone.
    pub fn looks_like_a_header(&self) -> bool {
        let bare = self.without(&[LEVEL, ORG, OTHER]).0.iter().all(|word| word.parse::<u32>().is_ok())
            && self.0.iter().any(|word| word.parse::<u32>().is_err());
        self.0.len() <= 6 && (bare || [PARENT, KEY, NAME, PATH, EMAIL, ROLE].iter().any(|list| self.has(list)))
    }
}

fn is_in(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// `orgid` and `PARENTORGNAME` have no marks between their words.
fn split_compound(word: &str) -> Vec<String> {
    let lists = [PARENT, ORG, LEVEL, OTHER, KEY, NAME, PATH];
    if lists.iter().any(|list| is_in(word, list)) {
        return vec![word.into()];
    }
    let starts = lists.iter().flat_map(|list| list.split(' ')).filter(|known| known.len() > 2);
    let split = starts
        .filter_map(|start| Some((start, split_compound(word.strip_prefix(start)?))))
        .find(|(_, rest)| rest.iter().all(|part| lists.iter().any(|list| is_in(part, list))));
    split.map_or_else(|| vec![word.into()], |(start, rest)| [start.to_owned()].into_iter().chain(rest).collect())
}

/// Whether a cell is how some program writes "no value".
pub fn is_null(cell: &str) -> bool {
    const NULLS: [&str; 12] = ["", "na", "n/a", "#n/a", "<na>", "null", "(null)", "none", "nil", "nan", "-", "\\n"];
    cell.len() <= 6 && NULLS.iter().any(|null| null.eq_ignore_ascii_case(cell))
}

/// Whether a cell is what a spreadsheet shows for a failed formula, such as `#N/A`, `#REF!` or `#NAME?`.
pub fn is_error(cell: &str) -> bool {
    const NOT_AVAILABLE: [&str; 7] = ["N/A", "NV", "N/D", "N/B", "Н/Д", "SAKNAS", "PUUTTUU"];
    let is_word = |word: &str| !word.chars().any(|c| c.is_lowercase() || c.is_whitespace());
    cell.strip_prefix('#')
        .is_some_and(|word| NOT_AVAILABLE.contains(&word) || (word.ends_with(['!', '?']) && is_word(word)))
}

/// A whole number as a program with only decimals writes it: `7.0` is `7`.
pub fn trim_zero_decimals(cell: &str) -> &str {
    let digits = cell
        .split_once('.')
        .filter(|(digits, zeros)| digits.bytes().all(|byte| byte.is_ascii_digit()) && matches!(*zeros, "0" | "00"));
    digits.map(|(digits, _)| digits).filter(|digits| !digits.is_empty()).unwrap_or(cell)
}

/// The entries of a cell that may hold several.
pub fn entries(cell: &str) -> impl Iterator<Item = &str> {
    cell.split([';', '|', ',']).map(str::trim).filter(|entry| !entry.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_split_into_words_however_they_are_written() {
        for header in ["Parent Org ID", "parentOrgId", "PARENT_ORG_ID", "parent-org.id", "PARENTORGID"] {
            assert_eq!(Words::of(header).0, ["parent", "org", "id"], "{header}");
        }
        assert_eq!(Words::of("Level2Name").0, ["level", "2", "name"]);
    }
}
