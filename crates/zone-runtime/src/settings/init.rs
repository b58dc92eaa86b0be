//! Boot arguments, and the program that they make a zone's init.

use zone_config::Config;

use crate::Result;
use crate::error::cause;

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

#[derive(Debug, thiserror::Error)]
enum BadBootArgument {
    #[error("the boot argument -i needs an absolute path")]
    RelativeInit,
    #[error("unknown boot argument '{word}'; there are -s, -v, -i INIT and -m OPTIONS")]
    Unknown { word: String },
    #[error("unknown milestone '{name}'; there are {}", MILESTONES.join(", "))]
    UnknownMilestone { name: String },
    #[error(
        "unknown boot option '-m {option}'; there are quiet, verbose, debug and milestone=NAME"
    )]
    UnknownOption { option: String },
}
cause!(BadBootArgument, refused);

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

/// A boot's arguments, which it is for the brand to interpret.
pub(crate) struct BootArguments {
    /// What `-i` names.
    pub(crate) program: Option<String>,
    others: Vec<String>,
}

impl BootArguments {
    /// Those `given`, or if there are none the zone's `bootargs`.
    pub(crate) fn of(config: &Config, given: &[String]) -> Result<BootArguments> {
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
                _ => return Err(BadBootArgument::RelativeInit.into()),
            }
            words.drain(at..at + 2);
        }
        let others = words.into_iter().map(str::to_owned).collect();
        Ok(BootArguments {
            program: path,
            others,
        })
    }

    /// Passes them to a program of the zone's.
    pub(crate) fn for_program(self) -> Init {
        Init::Program {
            path: self.program,
            arguments: self.others,
        }
    }

    /// Reads them as the options of `svc-startd`.
    pub(crate) fn for_restarter(&self) -> Result<Init> {
        let (mut milestone, mut quiet) = (None, false);
        let mut words = self.others.iter().flat_map(|word| word.split_whitespace());
        while let Some(word) = words.next() {
            let options = match word.strip_prefix("-m") {
                Some("") => words.next().unwrap_or_default(),
                Some(options) => options,
                None if word == "-s" => "milestone=single-user",
                None if word == "-v" => "verbose",
                None => return Err(BadBootArgument::Unknown { word: word.into() }.into()),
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
                    Some(name) => {
                        return Err(BadBootArgument::UnknownMilestone { name: name.into() }.into());
                    }
                    None if ["quiet", "verbose", "debug"].contains(&option) => {
                        quiet = option == "quiet"
                    }
                    None => {
                        return Err(BadBootArgument::UnknownOption {
                            option: option.into(),
                        }
                        .into());
                    }
                }
            }
        }
        Ok(Init::Restarter { milestone, quiet })
    }
}

impl Init {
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
