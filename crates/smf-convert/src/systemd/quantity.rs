//! Lengths of time and sizes, as systemd writes them.

use super::reason::{Reason, Result};

const MINUTE: f64 = 60.0;
const HOUR: f64 = 60.0 * MINUTE;
const DAY: f64 = 24.0 * HOUR;

/// Whole seconds, rounded up; `infinity` is 0, as in a method's timeout.
pub(super) fn seconds(text: &str) -> Result<u64> {
    let scale = |unit: &str| match unit {
        "us" | "usec" => Some(1e-6),
        "ms" | "msec" => Some(1e-3),
        "" | "s" | "sec" | "second" | "seconds" => Some(1.0),
        "m" | "min" | "minute" | "minutes" => Some(MINUTE),
        "h" | "hr" | "hour" | "hours" => Some(HOUR),
        "d" | "day" | "days" => Some(DAY),
        "w" | "week" | "weeks" => Some(7.0 * DAY),
        _ => None,
    };
    match text {
        "infinity" => Ok(0),
        _ => sum(text, scale).ok_or_else(|| Reason::new("it is not a length of time")),
    }
}

/// A number, which may end in K, M, G or T for a power of 1024.
pub(super) fn amount(text: &str) -> Result<u64> {
    let scale = |unit: &str| {
        let power = ["", "K", "M", "G", "T"].iter().position(|it| *it == unit)?;
        Some(1024_f64.powi(power as i32))
    };
    sum(text, scale).ok_or_else(|| Reason::new("only a plain amount can be, such as 512 or 2G"))
}

/// A whole percentage, rounded up.
pub(super) fn percentage(text: &str) -> Result<u64> {
    sum(text, |unit| (unit == "%").then_some(1.0))
        .ok_or_else(|| Reason::new("it is not a percentage"))
}

/// Adds up terms such as `1min 30s`.
fn sum(mut text: &str, scale: impl Fn(&str) -> Option<f64>) -> Option<u64> {
    let in_number = |c: char| c.is_ascii_digit() || c == '.';
    let mut total = 0.0;
    loop {
        let (number, rest) = text.split_at(text.find(|c| !in_number(c)).unwrap_or(text.len()));
        let (unit, rest) = rest.split_at(rest.find(in_number).unwrap_or(rest.len()));
        total += number.parse::<f64>().ok()? * scale(unit.trim())?;
        if rest.is_empty() {
            return Some(total.ceil() as u64);
        }
        text = rest;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_add_up_and_round_up() {
        let times = [
            "90",
            "1min 30s",
            "1.5 m",
            "100ms",
            "infinity",
            "soon",
            "5 parsecs",
            "",
        ];
        assert_eq!(
            times.map(|text| seconds(text).ok()),
            [
                Some(90),
                Some(90),
                Some(90),
                Some(1),
                Some(0),
                None,
                None,
                None
            ]
        );
        assert_eq!(
            ["1.5K", "2G", "10%"].map(|text| amount(text).ok()),
            [Some(1536), Some(2 << 30), None]
        );
    }
}
