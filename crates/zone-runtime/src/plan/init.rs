//! BootOptions arguments, and the program that they make a zone's init.

use zone_config::Config;

use super::Brand;
use crate::Result;
use crate::error::refuse;

/// Where a sparse zone has the suite's own binaries, wherever the host keeps them.
pub(crate) const BINARIES: &str = "/system/sundog/bin";
pub(crate) const SEARCH_PATH: &str =
    "/system/sundog/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

const MILESTONES: [&str; 5] = [
    "none",
    "single-user",
    "multi-user",
    "multi-user-server",
    "all",
];

/// What a zone's first process is to be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Init {
    /// `svc-startd`.
    Restarter {
        milestone: Option<String>,
        quiet: bool,
    },
    /// A program of the zone's, by default the image's own, with these arguments.
    Program {
        path: Option<String>,
        arguments: Vec<String>,
    },
}

impl Init {
    /// A restarter that starts nothing.
    pub(crate) fn idle() -> Init {
        Init::Restarter {
            milestone: Some("none".into()),
            quiet: true,
        }
    }

    /// By `given`, or if there are none by the zone's `bootargs`.
    pub(crate) fn of(config: &Config, brand: Brand, given: &[String]) -> Result<Init> {
        let stored = config.global().text("bootargs").unwrap_or_default();
        let mut words =
            Vec::from_iter(given.iter().map(String::as_str).filter(|it| !it.is_empty()));
        if words.is_empty() {
            words.extend(stored.split_whitespace());
        }
        let mut path = None;
        if let Some(at) = words.iter().position(|word| *word == "-i") {
            match words.get(at + 1) {
                Some(program) if program.starts_with('/') => path = Some(program.to_string()),
                _ => refuse!("the boot argument -i needs an absolute path"),
            }
            words.drain(at..at + 2);
        }
        if path.is_none() && brand == Brand::Sparse {
            return Init::restarter(&words);
        }
        let arguments = words.into_iter().map(str::to_owned).collect();
        Ok(Init::Program { path, arguments })
    }

    fn restarter(words: &[&str]) -> Result<Init> {
        let (mut milestone, mut quiet) = (None, false);
        let mut words = words.iter().flat_map(|word| word.split_whitespace());
        while let Some(word) = words.next() {
            let options = match word.strip_prefix("-m") {
                Some("") => words.next().unwrap_or_default(),
                Some(options) => options,
                None if word == "-s" => "milestone=single-user",
                None if word == "-v" => "verbose",
                None => refuse!(
                    "unknown boot argument '{word}'; there are -s, -v, -i INIT and -m OPTIONS"
                ),
            };
            for option in options.split(',') {
                let name = option.strip_prefix("milestone=");
                match name.map(|it| {
                    it.rsplit('/')
                        .next()
                        .unwrap_or(it)
                        .trim_end_matches(":default")
                }) {
                    Some(name) if MILESTONES.contains(&name) => milestone = Some(name.to_owned()),
                    Some(name) => refuse!(
                        "unknown milestone '{name}'; there are {}",
                        MILESTONES.join(", ")
                    ),
                    None if ["quiet", "verbose", "debug"].contains(&option) => {
                        quiet = option == "quiet"
                    }
                    None => refuse!(
                        "unknown boot option '-m {option}'; there are quiet, verbose, debug and milestone=NAME"
                    ),
                }
            }
        }
        Ok(Init::Restarter { milestone, quiet })
    }

    /// The instance that is online once the zone has booted, if there is one.
    pub(crate) fn goal(&self) -> Option<String> {
        let Init::Restarter { milestone, .. } = self else {
            return None;
        };
        match milestone.as_deref() {
            Some("none") => None,
            None | Some("all") => Some("svc:/milestone/goals:default".into()),
            Some(name) => Some(format!("svc:/milestone/{name}:default")),
        }
    }
}
