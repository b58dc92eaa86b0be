//! Typed values. A value is kept as the canonical text of its type.

use std::borrow::Cow;
use std::fmt;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::str::FromStr;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::Fmri;

/// The most bytes in one value.
const MAX_VALUE_LENGTH: usize = 64 * 1024;

const NANOS: i128 = 1_000_000_000;

crate::word_enum! {
    /// The type of a property.
    pub enum ValueType: "type" {
        Boolean = "boolean",
        Count = "count",
        Integer = "integer",
        Time = "time",
        Astring = "astring",
        Ustring = "ustring",
        Opaque = "opaque",
        Uri = "uri",
        Fmri = "fmri",
        Host = "host",
        Hostname = "hostname",
        NetAddress = "net_address",
        NetAddressV4 = "net_address_v4",
        NetAddressV6 = "net_address_v6",
    }
}

/// Why text is not a value of some type.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("illegal value \"{value}\" for {kind} ({why})")]
pub struct ValueError {
    /// The type that was wanted.
    pub kind: ValueType,
    /// The text, cut short if it is long.
    pub value: String,
    /// What is wrong with it.
    pub why: String,
}

impl ValueType {
    /// Checks a value as a command takes it, and gives its canonical text.
    ///
    /// Booleans may be `t`, `f`, `1` or `0`; numbers may be hexadecimal or octal, as in C.
    pub fn parse(self, text: &str) -> Result<String, ValueError> {
        self.canonical(text, true)
    }

    /// Checks a value as a manifest has it, and gives its canonical text.
    ///
    /// Booleans are `true` or `false`, and numbers are decimal even with a leading zero.
    pub fn parse_strict(self, text: &str) -> Result<String, ValueError> {
        self.canonical(text, false)
    }

    /// Whether a value of this type is also one of `ancestor`.
    pub fn is_a(self, ancestor: ValueType) -> bool {
        use ValueType::*;
        let parent = match self {
            Boolean | Count | Integer | Time | Astring | Opaque => None,
            Ustring => Some(Astring),
            Uri | Host => Some(Ustring),
            Fmri => Some(Uri),
            Hostname | NetAddress => Some(Host),
            NetAddressV4 | NetAddressV6 => Some(NetAddress),
        };
        self == ancestor || parent.is_some_and(|parent| parent.is_a(ancestor))
    }

    fn canonical(self, text: &str, lenient: bool) -> Result<String, ValueError> {
        let checked = check_storable(text).and_then(|()| self.read(text, lenient));
        checked.map_err(|why| ValueError {
            kind: self,
            value: text.chars().take(200).collect(),
            why,
        })
    }

    fn read(self, text: &str, lenient: bool) -> Result<String, String> {
        let given_if =
            |valid: bool, why: &str| valid.then(|| text.to_owned()).ok_or_else(|| why.to_owned());
        match self {
            ValueType::Boolean => match (text, lenient) {
                ("true", _) | ("t" | "1", true) => Ok("true".into()),
                ("false", _) | ("f" | "0", true) => Ok("false".into()),
                _ => Err("expected true or false".into()),
            },
            // Scripts write -1 for "no limit", and rely on it wrapping.
            ValueType::Count => match number(text, lenient)? {
                -1 => Ok(u64::MAX.to_string()),
                count => in_range::<u64>(count),
            },
            ValueType::Integer => in_range::<i64>(number(text, lenient)?),
            ValueType::Time => Ok(text.parse::<Time>()?.to_string()),
            ValueType::Astring | ValueType::Ustring | ValueType::Host | ValueType::Hostname => {
                Ok(text.to_owned())
            }
            ValueType::Opaque => given_if(
                text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit()),
                "expected an even number of hexadecimal digits",
            )
            .map(|digits| digits.to_ascii_lowercase()),
            ValueType::Uri => given_if(!text.is_empty(), "it is empty"),
            ValueType::Fmri => match text.parse::<Fmri>() {
                Ok(_) => Ok(text.to_owned()),
                Err(error) => Err(error.to_string()),
            },
            ValueType::NetAddress => given_if(
                is_address::<Ipv4Addr>(text, 32) || is_address::<Ipv6Addr>(text, 128),
                "expected an IP address",
            ),
            ValueType::NetAddressV4 => {
                given_if(is_address::<Ipv4Addr>(text, 32), "expected an IPv4 address")
            }
            ValueType::NetAddressV6 => given_if(
                is_address::<Ipv6Addr>(text, 128),
                "expected an IPv6 address",
            ),
        }
    }
}

/// Whatever is stored must survive an export, and XML cannot carry most control characters.
fn check_storable(text: &str) -> Result<(), String> {
    if text.len() > MAX_VALUE_LENGTH {
        return Err(format!("it is longer than {MAX_VALUE_LENGTH} bytes"));
    }
    let unfit =
        |c: &char| (*c < ' ' && !"\t\n\r".contains(*c)) || matches!(c, '\u{fffe}' | '\u{ffff}');
    match text.chars().find(unfit) {
        Some(c) => Err(format!(
            "a manifest cannot hold the character U+{:04X}",
            u32::from(c)
        )),
        None => Ok(()),
    }
}

fn split_sign(text: &str) -> (i128, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (-1, rest),
        None => (1, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn number(text: &str, any_base: bool) -> Result<i128, String> {
    let (sign, digits) = split_sign(text.trim_matches(' '));
    let (radix, digits) = match digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
        Some(hexadecimal) if any_base => (16, hexadecimal),
        _ if any_base && digits.starts_with('0') => (8, digits),
        _ => (10, digits),
    };
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(if radix == 8 {
            "not a number; a leading 0 means octal"
        } else {
            "not a number"
        }
        .into());
    }
    let magnitude = i128::from_str_radix(digits, radix).map_err(|_| "out of range")?;
    Ok(sign * magnitude)
}

fn in_range<T: TryFrom<i128> + ToString>(number: i128) -> Result<String, String> {
    T::try_from(number)
        .map(|fits| fits.to_string())
        .map_err(|_| "out of range".into())
}

fn is_address<T: FromStr>(text: &str, bits: u8) -> bool {
    let (address, prefix) = text.split_once('/').unwrap_or((text, "0"));
    address.parse::<T>().is_ok()
        && prefix.bytes().all(|digit| digit.is_ascii_digit())
        && prefix.parse().is_ok_and(|prefix: u8| prefix <= bits)
}

/// A value of type `time`: a moment since 1970, or a length of time.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Time(i128);

impl Time {
    /// The present, by the wall clock.
    pub fn now() -> Time {
        let since = SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default();
        Time(since.as_nanos().cast_signed())
    }

    /// From nanoseconds.
    pub fn from_nanos(nanos: i128) -> Time {
        Time(nanos)
    }

    /// In nanoseconds.
    pub fn as_nanos(self) -> i128 {
        self.0
    }
}

impl FromStr for Time {
    type Err = String;

    fn from_str(text: &str) -> Result<Time, String> {
        let (sign, unsigned) = split_sign(text);
        let (seconds, fraction) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
        let digits =
            |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        if !digits(seconds) || !digits(fraction) || fraction.len() > 9 {
            return Err("expected seconds, with at most nine decimals".into());
        }
        let seconds: i64 = seconds.parse().map_err(|_| "out of range")?;
        let nanos = fraction.bytes().chain([b'0'; 9]).take(9);
        let nanos = nanos.fold(0, |sum, digit| sum * 10 + i128::from(digit - b'0'));
        Ok(Time(sign * (i128::from(seconds) * NANOS + nanos)))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        match ((self.0 / NANOS).abs(), (self.0 % NANOS).abs()) {
            (seconds, 0) => write!(f, "{sign}{seconds}"),
            (seconds, nanos) => write!(f, "{sign}{seconds}.{nanos:09}"),
        }
    }
}

/// A number, perhaps followed by K, M, G or T for a power of 1024.
pub fn amount(text: &str) -> Option<u64> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|unit| unit.eq_ignore_ascii_case(&text[digits.len()..]))?;
    digits.parse::<u64>().ok()?.checked_mul(1 << (10 * power))
}

/// Puts a backslash before the characters that `svcprop` and method tokens protect from a shell.
///
/// As on Solaris, `$ * ? [ #` are left alone; scripts rely on their being expanded.
pub fn shell_escape(value: &str) -> Cow<'_, str> {
    const SPECIAL: &str = ";&()|^<>\\\"'` \t\n";
    if !value.contains(|c| SPECIAL.contains(c)) {
        return Cow::Borrowed(value);
    }
    let escape = |c| SPECIAL.contains(c).then_some('\\').into_iter().chain([c]);
    value.chars().flat_map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::ValueType as T;
    use super::*;

    #[test]
    fn values_become_canonical() {
        for (kind, text, canonical) in [
            (T::Boolean, "t", "true"),
            (T::Count, "0x10", "16"),
            (T::Count, "010", "8"),
            (T::Count, "-1", "18446744073709551615"),
            (T::Integer, "-9223372036854775808", "-9223372036854775808"),
            (T::Time, "60.0", "60"),
            (T::Time, "-0.5", "-0.500000000"),
            (T::Opaque, "0A", "0a"),
            (T::Fmri, "site/a", "site/a"),
            (T::NetAddress, "::1/128", "::1/128"),
            (T::Astring, "", ""),
        ] {
            assert_eq!(kind.parse(text).unwrap(), canonical);
            assert_eq!(kind.parse(canonical).unwrap(), canonical);
            assert_eq!(kind.parse_strict(canonical).unwrap(), canonical);
        }
        assert_eq!(T::Count.parse_strict("010").unwrap(), "10");
    }

    #[test]
    fn bad_values_are_refused() {
        for (kind, text) in [
            (T::Boolean, "yes"),
            (T::Count, "-2"),
            (T::Count, "09"),
            (T::Count, "18446744073709551616"),
            (T::Integer, "--1"),
            (T::Time, "1.0000000001"),
            (T::Opaque, "abc"),
            (T::Fmri, "http://a/b"),
            (T::NetAddressV4, "10.0.0.1/33"),
            (T::NetAddressV6, "10.0.0.1"),
            (T::Astring, "a\u{1}"),
        ] {
            assert!(kind.parse(text).is_err(), "{kind} {text}");
        }
        assert!(T::Boolean.parse_strict("1").is_err());
    }

    #[test]
    fn amounts_take_binary_units() {
        assert_eq!(
            ["7", "2k", "1G", "1.5G", "1X", "99999999T"].map(amount),
            [Some(7), Some(2048), Some(1 << 30), None, None, None]
        );
    }

    #[test]
    fn subtypes_read_as_their_ancestors() {
        assert!(T::NetAddressV4.is_a(T::Astring));
        assert!(!T::Astring.is_a(T::Fmri));
    }

    #[test]
    fn shell_escapes_leave_expansions_alone() {
        assert_eq!(shell_escape("a b;$c*"), "a\\ b\\;$c*");
    }
}
