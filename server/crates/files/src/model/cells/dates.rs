//! Dates as people type them, and as workbooks count them.

use orgtree_core::{text::fold, time::Timestamp, wire::DateOrder};

use crate::model::words::is_null;

const DAY_MILLISECONDS: f64 = 86_400_000.0;
pub const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

/// Each month in English, German, French, Spanish, Italian, Portuguese, Dutch and the Nordic languages, folded.
const MONTHS: [&str; 12] = [
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
];
/// Words in a date that say nothing more.
const FILLERS: &str = "st nd rd th er of de del the at t z utc gmt 年 月 日 년 월 일 monday tuesday wednesday thursday friday \
    saturday sunday mon tue wed thu fri sat sun";

/// The day from which a workbook counts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Epoch {
    #[default]
    Year1900,
    Year1904,
}

impl Epoch {
    /// A count of days as an ISO date, with the time only if it has one.
    pub fn date(self, serial: f64) -> String {
        let unix_epoch = if self == Self::Year1904 { 24_107.0 } else { 25_569.0 };
        let seconds = ((serial - unix_epoch) * DAY_MILLISECONDS / 1000.0).round();
        let time = Timestamp((seconds * 1000.0) as i64).to_string();
        time.strip_suffix("T00:00:00Z").unwrap_or(&time).into()
    }
}

/// Whether a cell says that there is no end.
pub fn is_never(cell: &str) -> bool {
    (is_null(cell) && !cell.starts_with('#')) || cell.eq_ignore_ascii_case("never")
}

/// Whether it is a date whatever its column is called. A bare number, or `1.2.31`, may be something else.
pub fn is_date(cell: &str) -> bool {
    let is_plain = |typed: DateParts| {
        typed.month.is_some() || typed.numbers.iter().any(|number| number.len() == 4) || cell.contains('/')
    };
    instant(cell).is_some()
        || DateParts::of(cell).is_some_and(is_plain)
            && ORDERS.iter().any(|order| end(cell, *order, Epoch::default()).is_some())
}

/// Whether the order of day and month is plain from how it is written, as in `2031-04-05` and `5 Apr 2031`.
pub fn has_unambiguous_order(cell: &str) -> bool {
    DateParts::of(cell)
        .is_none_or(|typed| typed.month.is_some() || typed.numbers.first().is_some_and(|first| first.len() == 4))
}

/// When something ends that lasts until what the cell says: at that time, or at the end of that day in UTC.
pub fn end(cell: &str, order: DateOrder, epoch: Epoch) -> Option<Timestamp> {
    if let Some(time) = instant(cell) {
        return Some(time);
    }
    match cell.split_once(['.', ',']).unwrap_or((cell, "")) {
        (days, part) if days.len() == 5 && is_digits(days) && is_digits(part) => {
            DateParts::of(&epoch.date(format!("{days}.{part}").parse().ok()?))?.end(order)
        }
        (digits, "") if digits.len() == 8 && is_digits(digits) && digits.starts_with('2') => {
            DateParts::of(&format!("{}-{}-{}", digits.get(..4)?, digits.get(4..6)?, digits.get(6..)?))?.end(order)
        }
        // Unix time, in seconds or milliseconds.
        (digits, "") if digits.len() == 10 && is_digits(digits) => Some(Timestamp(digits.parse::<i64>().ok()? * 1000)),
        (digits, "") if digits.len() == 13 && is_digits(digits) => digits.parse().ok().map(Timestamp),
        _ => DateParts::of(cell)?.end(order),
    }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A time with its zone, as programs write it: RFC 3339, also with an offset such as `+0200` or `+02`, LDAP's
/// `20271231173000Z`, and `/Date(1830274200000)/`.
fn instant(cell: &str) -> Option<Timestamp> {
    let with_short_offset = || {
        let (time, offset) = cell.split_at_checked(cell.rfind(['+', '-'])? + 3)?;
        format!("{time}:{}", if offset.is_empty() { "00" } else { offset }).parse().ok()
    };
    let generalised = || {
        let digits = cell.strip_suffix('Z')?.split('.').next().filter(|digits| digits.len() == 14)?;
        let [century, year, month, day, hour, minute, second] =
            [0, 2, 4, 6, 8, 10, 12].map(|at| digits.get(at..at + 2));
        format!("{}{}-{}-{}T{}:{}:{}Z", century?, year?, month?, day?, hour?, minute?, second?).parse().ok()
    };
    let wrapped = || {
        let millis = cell.strip_prefix("/Date(")?.strip_suffix(")/")?.split(['+', '-']).next()?;
        millis.parse().ok().filter(|_| millis.len() <= 13).map(Timestamp)
    };
    cell.parse().ok().or_else(with_short_offset).or_else(generalised).or_else(wrapped)
}

/// Such as `12/27` and `Jun-27`, which name no day.
pub fn is_month_and_year(cell: &str) -> bool {
    cell.split_once(['/', '-']).is_some_and(|(first, year)| {
        let is_month = month(&fold(first)).is_some() || (cell.contains('/') && matches!(first.parse(), Ok(1..=12)));
        is_month && year.len() == 2 && is_digits(year)
    })
}

/// A date taken apart.
struct DateParts {
    /// Two beside the name of a month, and otherwise three.
    numbers: Vec<String>,
    month: Option<usize>,
    /// As `17:30:00`.
    time: Option<String>,
}

impl DateParts {
    fn of(cell: &str) -> Option<Self> {
        let text = fold(Some(cell).filter(|cell| cell.len() <= 64)?);
        let mut typed = Self { numbers: Vec::new(), month: None, time: None };
        let mut clock = None;
        let mut half_day = None;
        for token in tokens(&text) {
            match token {
                "am" => half_day = Some(0),
                "pm" => half_day = Some(12),
                _ if token.contains(':') && clock.is_none() => clock = Some(token),
                // Parts of a second.
                _ if clock.is_some() && token.bytes().all(|byte| byte == b'0') => {}
                _ if token.bytes().all(|byte| byte.is_ascii_digit()) => typed.numbers.push(token.into()),
                _ if FILLERS.split(' ').any(|filler| filler == token) => {}
                _ if typed.month.is_none() => typed.month = Some(month(token)?),
                _ => return None,
            }
        }
        if let Some(clock) = clock {
            let parts: Vec<u32> = clock.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
            let (hour, minute, second) = (*parts.first()?, parts.get(1)?, parts.get(2).unwrap_or(&0));
            typed.time = Some(format!("{:02}:{minute:02}:{second:02}", half_day.map_or(hour, |half| hour % 12 + half)));
        }
        (typed.numbers.len() + usize::from(typed.month.is_some()) == 3 && (half_day.is_none() || clock.is_some()))
            .then_some(typed)
    }

    fn end(&self, order: DateOrder) -> Option<Timestamp> {
        let named = self.month.map(|month| month.to_string());
        let (year, month, day) = match (self.numbers.as_slice(), &named, order) {
            ([year, day], Some(month), _) if year.len() == 4 => (year, month, day),
            ([day, year], Some(month), _) => (year, month, day),
            ([year, month, day], ..) if year.len() == 4 => (year, month, day),
            ([day, month, year], _, DateOrder::Dmy)
            | ([month, day, year], _, DateOrder::Mdy)
            | ([year, month, day], _, DateOrder::Ymd) => (year, month, day),
            _ => return None,
        };
        let century = if year.len() == 2 { "20" } else { "" };
        let time = self.time.as_deref().unwrap_or("00:00:00");
        let start: Timestamp = format!("{century}{year}-{month:0>2}-{day:0>2}T{time}Z").parse().ok()?;
        // The day after 9999-12-31, which personnel systems write for "no end", cannot be written back.
        let last: Timestamp = "9999-12-31T23:59:59Z".parse().ok()?;
        Some(if self.time.is_some() { start } else { start.plus_days(1).min(last) })
    }
}

/// Runs of letters, and runs of digits and colons.
fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let is_numeric = |c: char| c.is_ascii_digit() || c == ':';
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches([' ', '.', ',', '/', '-', '\u{a0}', '\u{202f}']);
        let first = rest.chars().next()?;
        let goes_on = |c: char| if is_numeric(first) { is_numeric(c) } else { c.is_alphabetic() };
        let length = rest.find(|c| !goes_on(c)).unwrap_or(rest.len()).max(first.len_utf8());
        let token;
        (token, rest) = rest.split_at_checked(length)?;
        Some(token)
    })
}

/// From 1, if the word starts the name of one month only.
fn month(word: &str) -> Option<usize> {
    let fits = |names: &str| word.len() >= 3 && names.split(' ').any(|name| name.starts_with(word));
    let mut months = (1..).zip(MONTHS).filter(|(_, names)| fits(names));
    months.next().filter(|_| months.next().is_none()).map(|(number, _)| number)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cell: &str, order: DateOrder) -> Option<String> {
        end(cell, order, Epoch::Year1900).map(|end| end.to_string())
    }

    #[test]
    fn a_day_lasts_to_its_end_however_it_is_typed() {
        let typed = [
            "2027-12-31",
            "2027/12/31",
            "31.12.2027",
            "31. 12. 27",
            "31 Dec 2027",
            "31-Dec-27",
            "December 31st, 2027",
            "31 décembre 2027",
            "31 de diciembre de 2027",
            "2027年12月31日",
            "20271231",
            "46752",
            "46752.0",
        ];
        for cell in typed {
            assert_eq!(read(cell, DateOrder::Dmy).as_deref(), Some("2028-01-01T00:00:00Z"), "{cell}");
        }
        assert_eq!(read("12/31/2027", DateOrder::Mdy), read("31/12/2027", DateOrder::Dmy));
        assert_eq!(end("45290", DateOrder::Dmy, Epoch::Year1904), end("46752", DateOrder::Dmy, Epoch::Year1900));
    }

    #[test]
    fn each_month_has_its_own_names() {
        let english = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
        assert_eq!(english.map(|name| month(name).unwrap()), [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]);
        assert_eq!(["mai", "avr", "juil", "jui"].map(month), [Some(5), Some(4), Some(7), None]);
    }

    #[test]
    fn a_time_is_taken_as_written() {
        for cell in [
            "2027-12-31 17:30",
            "31.12.2027 17:30:00",
            "31/12/2027 5:30 PM",
            "2027-12-31T19:30:00+02:00",
            "46752.729166667",
            "2027-12-31T19:30:00.000+0200",
            "2027-12-31 17:30:00+00",
            "20271231173000Z",
            "1830274200",
            "1830274200000",
            "/Date(1830274200000)/",
        ] {
            assert_eq!(read(cell, DateOrder::Dmy).as_deref(), Some("2027-12-31T17:30:00Z"), "{cell}");
        }
    }

    #[test]
    fn what_is_no_whole_date_is_refused() {
        for cell in
            ["12/31/2027", "31.02.2027", "2027", "Dec 2027", "31/12", "Q4 2027", "31.12.2027 17:30 CET", "1.1.202"]
        {
            assert_eq!(read(cell, DateOrder::Dmy), None, "{cell}");
        }
    }
}
