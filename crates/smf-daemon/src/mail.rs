//! The text of a mail, in which whatever is beyond ASCII says how it is encoded.

const ADDRESS_HEADERS: [&str; 6] = ["to", "cc", "bcc", "from", "sender", "reply-to"];
/// How much text goes in one encoded word, so that a line with its header's name has 76 characters.
const WORD_LENGTH: usize = 48;

/// A message for `sendmail -t`.
pub(crate) fn compose(mut headers: Vec<(String, String)>, body: &str) -> String {
    if !body.is_ascii() || headers.iter().any(|(_, value)| !value.is_ascii()) {
        for (name, value) in [
            ("MIME-Version", "1.0"),
            ("Content-Type", "text/plain; charset=utf-8"),
            ("Content-Transfer-Encoding", "8bit"),
        ] {
            match headers
                .iter_mut()
                .find(|it| it.0.eq_ignore_ascii_case(name))
            {
                None => headers.push((name.into(), value.into())),
                Some((_, given)) if name == "Content-Type" => {
                    if !given.to_ascii_lowercase().contains("charset") {
                        given.push_str("; charset=utf-8");
                    }
                }
                Some(_) => {}
            }
        }
    }
    let line = |(name, value): &(String, String)| {
        // A line break in a value would start a header of its own.
        let value = value.replace(['\r', '\n'], " ");
        match ADDRESS_HEADERS.contains(&&*name.to_ascii_lowercase()) {
            true => format!("{name}: {}\n", encode_addresses(&value)),
            false => format!("{name}: {}\n", encode(&value)),
        }
    };
    format!("{}\n{body}", headers.iter().map(line).collect::<String>())
}

/// Encodes the names in a list of `Name <address>`. An address itself has no encoded form.
fn encode_addresses(list: &str) -> String {
    let mut quoted = false;
    let mailboxes = list.split(|c| {
        quoted ^= c == '"';
        c == ',' && !quoted
    });
    let mailboxes = mailboxes.map(|mailbox| match mailbox.rsplit_once('<') {
        Some((name, address)) if !name.is_ascii() => {
            format!(" {} <{address}", encode(name.trim().trim_matches('"')))
        }
        _ => mailbox.to_owned(),
    });
    Vec::from_iter(mailboxes).join(",").trim_start().to_owned()
}

/// `text` itself if it is ASCII, and otherwise as the encoded words of RFC 2047, one a line.
fn encode(text: &str) -> String {
    if text.is_ascii() {
        return text.to_owned();
    }
    let mut words: Vec<String> = Vec::new();
    for c in text.chars() {
        let encoded: String = match c {
            ' ' => "_".into(),
            _ if c.is_ascii_alphanumeric() => c.into(),
            _ => (c.to_string().bytes().map(|byte| format!("={byte:02X}"))).collect(),
        };
        match words.last_mut() {
            Some(word) if word.len() + encoded.len() <= WORD_LENGTH => word.push_str(&encoded),
            _ => words.push(encoded),
        }
    }
    Vec::from_iter(words.iter().map(|word| format!("=?utf-8?Q?{word}?="))).join("\n ")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mail(name: &str, value: &str, body: &str) -> String {
        compose(vec![(name.into(), value.into())], body)
    }

    #[test]
    fn plain_text_gets_no_more_headers() {
        assert_eq!(mail("Subject", "a\nb", "c\n"), "Subject: a b\n\nc\n");
    }

    #[test]
    fn accents_declare_their_encoding() {
        assert_eq!(
            mail("Subject", "Arr\u{ea}t ?", "\u{e0}\n"),
            "Subject: =?utf-8?Q?Arr=C3=AAt_=3F?=\nMIME-Version: 1.0\n\
             Content-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: 8bit\n\n\u{e0}\n"
        );
        let long = mail("Subject", &"\u{e9}".repeat(100), "");
        assert!(long.lines().all(|line| line.len() <= 76), "{long}");
        let html = mail("content-type", "text/html", "\u{e0}");
        assert!(html.starts_with("content-type: text/html; charset=utf-8\n"));
    }

    #[test]
    fn of_an_address_only_the_name_is_encoded() {
        assert_eq!(
            encode_addresses("\"Roy, Ren\u{e9}\" <rene@example.org>, root"),
            "=?utf-8?Q?Roy=2C_Ren=C3=A9?= <rene@example.org>, root"
        );
    }
}
