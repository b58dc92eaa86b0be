//! The constraints of a schedule, such as `hour`, and the lists that they take.
//!
//! A list has items between commas. An item is a value, a range `A-B` or `*`, and may end in a step
//! `/N`. A range may run past the last value and on from the first, as `Fri-Mon` does.

const MONTHS: &str =
    "january february march april may june july august september october november december";
const DAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

/// The values that one constraint can have. Negative ones count from the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Constraint {
    first: i16,
    last: i16,
    /// The names of the values from 1 on, any three or more letters of which will do.
    names: &'static str,
}

impl Constraint {
    /// The constraint that a property of a schedule holds. `day` is taken for a day of the week.
    pub fn named(name: &str) -> Option<Constraint> {
        let (first, last, names) = match name {
            "year" => (1, 9998, ""),
            "month" => (1, 12, MONTHS),
            "week_of_year" => (1, 53, ""),
            "weekday_of_month" => (1, 5, ""),
            "day_of_month" => (1, 31, ""),
            "day" => (0, 7, DAYS),
            "hour" => (0, 23, ""),
            "minute" => (0, 59, ""),
            _ => return None,
        };
        Some(Constraint { first, last, names })
    }

    /// Whether `text` is written as a list, range or step, for the property `name` of a schedule.
    /// It is then kept as an `astring`, though a single value may be an integer.
    pub fn is_list(name: &str, text: &str) -> bool {
        let is_range = text.trim().chars().skip(1).any(|c| c == '-');
        Constraint::named(name).is_some() && (is_range || text.contains([',', '/', '*']))
    }

    /// The values that `text` means, in order and each once; `None` if it is not a list of them.
    pub fn values(self, text: &str) -> Option<Vec<i16>> {
        let mut values = std::collections::BTreeSet::new();
        for item in text.split(',') {
            values.extend(self.item(item.trim())?);
        }
        Some(Vec::from_iter(values))
    }

    fn item(self, item: &str) -> Option<impl Iterator<Item = i16>> {
        let (span, step) = match item.split_once('/') {
            Some((span, step)) => (span, Some(step.parse().ok().filter(|it| *it > 0)?)),
            None => (item, None),
        };
        let hyphen = span.char_indices().skip(1).find(|(_, c)| *c == '-');
        let (low, high) = match hyphen {
            _ if span == "*" => (self.first, self.last),
            Some((at, _)) => (self.value(&span[..at])?, self.value(&span[at + 1..])?),
            None if step.is_some() => (self.value(span)?, self.last),
            None => (self.value(span)?, self.value(span)?),
        };
        // Sunday is both 7 and 0, and a range passes it only once.
        let restart = if self.names == DAYS { 1 } else { self.first };
        let (to_end, from_start) = match low <= high {
            true => (low..high + 1, 0..0),
            false => (low..self.last + 1, restart..high + 1),
        };
        // What lies between the third and the third from last depends on the month.
        let is_definite = (low >= 0 && high >= 0) || (low <= high && high < 0);
        let fits = step.is_none_or(|step: usize| step <= self.last as usize);
        (is_definite && fits).then(|| to_end.chain(from_start).step_by(step.unwrap_or(1)))
    }

    fn value(self, text: &str) -> Option<i16> {
        let text = text.trim().to_ascii_lowercase();
        let mut names = (1..).zip(self.names.split(' '));
        let named = names.find(|(_, full)| text.len() >= 3 && full.starts_with(&text));
        let number = text.parse().ok().or(named.map(|(number, _)| number))?;
        let from_end = self.first - self.last - 1..0;
        ((self.first..=self.last).contains(&number) || from_end.contains(&number)).then_some(number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(name: &str, text: &str) -> Option<Vec<i16>> {
        Constraint::named(name).unwrap().values(text)
    }

    #[test]
    fn lists_ranges_and_steps_are_spelled_out() {
        for (name, text, meant) in [
            ("hour", "15, 3,3", &[3, 15][..]),
            ("hour", "22-1", &[0, 1, 22, 23]),
            ("hour", "9-17/4,-1", &[-1, 9, 13, 17]),
            ("minute", "*/20", &[0, 20, 40]),
            ("minute", "5/30", &[5, 35]),
            ("day", "Mon-wednesday", &[1, 2, 3]),
            ("day", "Fri-Tue/2", &[2, 5, 7]),
            ("month", "Nov-Jan", &[1, 11, 12]),
            ("day_of_month", "-2--1", &[-2, -1]),
        ] {
            assert_eq!(values(name, text).as_deref(), Some(meant), "{text}");
        }
    }

    #[test]
    fn what_is_not_a_list_is_refused() {
        for text in [
            "", "3,", "3-", "3-24", "*/0", "*/24", "3--1", "-1/2", "1-2-3", "3 15", "Mon",
        ] {
            assert_eq!(values("hour", text), None, "{text}");
        }
    }
}
