//! A method's `privileges` and `limit_privileges` as capabilities.

use sundog_linux::Capabilities;
use sundog_privileges::{Meaning, Term};

/// The capabilities that a privilege list means. What has no effect is added to `ignored`.
pub(super) fn capabilities(list: &str, ignored: &mut Vec<String>) -> Result<Capabilities, String> {
    let mut set = Capabilities::default();
    for word in list
        .split(',')
        .map(str::trim)
        .filter(|word| !word.is_empty())
    {
        // An extended policy, {privilege}:object, which may itself hold commas. To grant the
        // capability for all objects would be more than was asked for.
        if word.contains(['{', '}']) {
            ignored.push(format!("privilege {word}"));
            continue;
        }
        let term = Term::parse(word);
        let meant = match term.meaning() {
            Some(Meaning::Capabilities(meant)) => meant,
            Some(Meaning::All) => Capabilities::ALL,
            Some(Meaning::Inalienable) if term.removed => {
                let name = term.name;
                return Err(format!(
                    "the privilege {name} cannot be taken away on Linux"
                ));
            }
            Some(Meaning::Inalienable | Meaning::SystemWide) if !term.removed => continue,
            Some(_) => {
                ignored.push(format!("privilege {word}"));
                continue;
            }
            None => return Err(format!("unknown privilege \"{word}\"")),
        };
        set = if term.removed {
            set - meant
        } else {
            set | meant
        };
    }
    Ok(set)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(name: &str) -> Capabilities {
        Capabilities::named(name).unwrap()
    }

    #[test]
    fn lists_add_and_remove_in_order() {
        let mut ignored = Vec::new();
        let set = capabilities(
            "basic,!proc_info,NET_PRIVADDR,cap_kill,{zone}:/a/*",
            &mut ignored,
        );
        assert_eq!(set, Ok(named("cap_net_bind_service") | named("cap_kill")));
        assert_eq!(ignored, ["privilege !proc_info", "privilege {zone}:/a/*"]);
        assert_eq!(
            capabilities("all,!sys_time", &mut ignored),
            Ok(Capabilities::ALL - named("cap_sys_time"))
        );
    }

    #[test]
    fn what_cannot_be_enforced_is_refused() {
        assert!(
            capabilities("basic,!net_access", &mut Vec::new())
                .unwrap_err()
                .contains("net_access")
        );
        assert!(
            capabilities("net_privadr", &mut Vec::new())
                .unwrap_err()
                .contains("unknown")
        );
    }
}
