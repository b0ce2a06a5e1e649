//! Instants. The core never reads a clock; callers pass the time in.

use std::{fmt, str::FromStr};

use chrono::{DateTime, Datelike, SecondsFormat, Utc};

use crate::text::Invalid;

/// Milliseconds since the Unix epoch; RFC 3339 on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(pub i64);

impl Timestamp {
    pub fn plus_minutes(self, minutes: i64) -> Self {
        Self(self.0.saturating_add(minutes.saturating_mul(60_000)))
    }

    pub fn plus_days(self, days: i64) -> Self {
        self.plus_minutes(days.saturating_mul(24 * 60))
    }

    /// Whether something that ends at `expiry` still holds. It stops at that very instant.
    pub fn is_within(self, expiry: Option<Self>) -> bool {
        expiry.is_none_or(|end| self < end)
    }

    /// The instant to the minute, for sentences: `2031-04-05 09:30 UTC`.
    pub fn readable(self) -> String {
        let minute: String = self.to_string().chars().take(16).collect();
        format!("{} UTC", minute.replace('T', " "))
    }
}

/// Whether one expiry comes before another. `None` is never.
pub fn ends_sooner(one: Option<Timestamp>, other: Option<Timestamp>) -> bool {
    one.is_some_and(|end| end.is_within(other))
}

/// The sooner of two expiries. `None` is never.
pub fn sooner(one: Option<Timestamp>, other: Option<Timestamp>) -> Option<Timestamp> {
    if ends_sooner(one, other) { one } else { other }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = DateTime::<Utc>::from_timestamp_millis(self.0).unwrap_or_default();
        f.write_str(&time.to_rfc3339_opts(SecondsFormat::AutoSi, true))
    }
}

impl FromStr for Timestamp {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        DateTime::parse_from_rfc3339(text)
            .ok()
            // An offset can push a time out of the years that RFC 3339 can write in UTC.
            .filter(|time| (0..=9999).contains(&time.to_utc().year()))
            .map(|time| Self(time.timestamp_millis()))
            .ok_or_else(|| Invalid::new("must be an RFC 3339 time, such as 2031-04-05T09:30:00Z"))
    }
}

as_text!(Timestamp, DateTime);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_are_written_back_in_utc() {
        let time: Timestamp = "2031-04-05T11:30:00+02:00".parse().unwrap();
        assert_eq!(time.to_string(), "2031-04-05T09:30:00Z");
        assert_eq!(time.readable(), "2031-04-05 09:30 UTC");
    }

    #[test]
    fn a_time_that_cannot_be_written_back_is_refused() {
        assert!("9999-12-31T23:59:59-10:00".parse::<Timestamp>().is_err());
    }

    #[test]
    fn expiry_takes_effect_at_its_instant() {
        assert!(Timestamp(9).is_within(Some(Timestamp(10))));
        assert!(!Timestamp(10).is_within(Some(Timestamp(10))));
        assert!(Timestamp(10).is_within(None));
    }
}
