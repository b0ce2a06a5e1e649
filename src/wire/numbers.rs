//! The numbers in a resource's attributes are kept as 64-bit integers or as floats.

use crate::text::Invalid;

/// A float can be told from every other by so many digits.
const FLOAT_DIGITS: usize = 17;

/// Refuses valid JSON that has a number whose digits would be lost.
pub fn check_numbers(json: &[u8]) -> Result<(), Invalid> {
    let mut is_quoted = false;
    let mut is_escaped = false;
    let pieces = json.split(|byte| {
        is_quoted ^= *byte == b'"' && !is_escaped;
        is_escaped = *byte == b'\\' && !is_escaped;
        is_quoted || !(byte.is_ascii_digit() || b"+-.eE".contains(byte))
    });
    match pieces.filter_map(|piece| str::from_utf8(piece).ok()).find(|number| loses_digits(number)) {
        None => Ok(()),
        Some(number) => Err(Invalid::new(format!(
            "must not have a number with more digits than can be kept, as {number:.40} has. Put it in quotes"
        ))),
    }
}

fn loses_digits(number: &str) -> bool {
    let digits = number.split(['e', 'E']).next().unwrap_or_default().replace(['-', '.'], "");
    digits.trim_matches('0').len() > FLOAT_DIGITS && number.parse::<i64>().is_err() && number.parse::<u64>().is_err()
}

#[cfg(test)]
mod tests {
    use super::check_numbers;

    #[test]
    fn only_a_number_that_would_change_is_refused() {
        let is_kept = |value: &str| check_numbers(format!(r#"{{"a\"": [true, {value}]}}"#).as_bytes()).is_ok();
        for kept in
            ["18446744073709551615", "-9223372036854775808", "0.30000000000000004", "100000000000000000000", "1e300"]
        {
            assert!(is_kept(kept), "{kept}");
        }
        for lost in ["123456789012345678901234", "18446744073709551617", "-1.234567890123456789e5"] {
            assert!(!is_kept(lost), "{lost}");
            assert!(is_kept(&format!(r#""\\", "{lost}""#)), "{lost} in quotes");
        }
    }
}
