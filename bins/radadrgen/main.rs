//! radadrgen: check interface documents, and write their descriptions.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use adr::{Api, MAX_DOCUMENT};
use anyhow::{Context, Result, anyhow, bail};
use clap::ArgMatches;
use sundog_cli::{Console, FAILURE, UsageError};
use sundog_commands::radadrgen;

fn main() -> ExitCode {
    sundog_cli::run(radadrgen::command(), run)
}

fn run(arguments: &ArgMatches, console: &mut Console) -> Result<u8> {
    let languages = Vec::from_iter(
        arguments
            .get_many::<String>("language")
            .into_iter()
            .flatten(),
    );
    if let Some(other) = languages
        .iter()
        .find(|it| !["man", "openapi"].contains(&it.as_str()))
    {
        bail!("{other} bindings are not supported; generate a client from -l openapi");
    }
    if arguments.contains_id("side") {
        bail!(UsageError(
            "-s goes with bindings, which are not supported".into()
        ));
    }
    let (mut apis, mut status) = (Vec::new(), 0);
    for path in arguments.get_many::<PathBuf>("file").into_iter().flatten() {
        match read(path) {
            Ok(api)
                if !languages.is_empty()
                    && apis
                        .iter()
                        .any(|it: &Api| it.page_name() == api.page_name()) =>
            {
                bail!(
                    "{}: an earlier document is also called {}",
                    path.display(),
                    api.page_name()
                );
            }
            Ok(api) => apis.push(api),
            Err(error) => {
                console.warn(format_args!("{error:#}"));
                status = FAILURE;
            }
        }
    }
    let directory = arguments
        .get_one::<PathBuf>("directory")
        .cloned()
        .unwrap_or_default();
    let outputs = languages
        .iter()
        .filter(|_| status == 0)
        .flat_map(|it| outputs(it, &apis));
    for (name, text) in outputs {
        let path = directory.join(name);
        if arguments.get_flag("keep") && path.exists() {
            continue;
        }
        fs::create_dir_all(&directory)
            .and_then(|()| sundog_file::replace(&path, text.as_bytes(), None))
            .with_context(|| format!("cannot write {}", path.display()))?;
        if arguments.get_flag("verbose") {
            console.line(path.display());
        }
    }
    Ok(status)
}

fn read(path: &Path) -> Result<Api> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_DOCUMENT as u64 + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    Api::parse(&bytes).map_err(|error| anyhow!("{}:{error}", path.display()))
}

/// The name and the text of each file in a language.
fn outputs(language: &str, apis: &[Api]) -> Vec<(String, String)> {
    let page = |api: &Api| (format!("{}.3rad", api.page_name()), api.manual());
    match language {
        "man" => apis.iter().map(page).collect(),
        _ => vec![("openapi.json".to_owned(), rad_rest::openapi(apis))],
    }
}
