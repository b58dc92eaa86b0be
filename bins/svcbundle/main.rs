//! `svcbundle`: writes a manifest or a profile from a few settings, or from a systemd unit.

mod wait;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use clap::ArgMatches;
use smf_check::Severity;
use smf_client::Client;
use smf_convert::{Conversion, Error, SETTINGS, Setting, Settings, SiteFiles};
use sundog_cli::{Console, FAILURE, UsageError};
use sundog_commands::svcbundle;
use sundog_root::Root;

use self::wait::Model;

fn main() -> ExitCode {
    smf_client::on_delay(sundog_cli::notice);
    sundog_cli::run_completing(
        svcbundle::command(),
        svcbundle::complete,
        |arguments, console| {
            run(arguments, console).map_err(|error| match error.downcast_ref() {
                Some(Error::Setting(message)) => UsageError(message.clone()).into(),
                _ => error,
            })
        },
    )
}

fn run(arguments: &ArgMatches, console: &mut Console) -> Result<u8> {
    if let Some(arguments) = arguments.subcommand_matches("help") {
        console.text(&help(arguments.get_one("name"))?);
        return Ok(0);
    }
    let pairs = Vec::from_iter(arguments.get_many::<String>("set").into_iter().flatten());
    let settings = Settings::parse(&pairs)?;
    let unit = arguments.get_one::<PathBuf>("unit");
    let conversion = match unit {
        Some(path) => smf_convert::from_systemd_unit(path, &settings)?,
        None => smf_convert::from_settings(&settings)?,
    };
    conversion.remarks().iter().for_each(|it| console.warn(it));
    let text = conversion.to_xml()?;
    let names_model = |pair: &&String| pair.starts_with("model=") || pair.starts_with("duration=");
    let model = match unit {
        Some(_) => Model::FromUnit,
        None if pairs.iter().any(names_model) => Model::Chosen,
        None => Model::Default,
    };
    if let Some(option) = conversion
        .foreground_option()
        .filter(|_| model == Model::Default)
    {
        console.warn(format_args!(
            "warning: the start method has to exit, but has \"{option}\"; {}",
            wait::FOREGROUND
        ));
    }
    if arguments.get_flag("install") {
        return install(&conversion, model, console);
    }
    // These are only warnings, since the bundle may be meant for another system.
    for finding in conversion.findings() {
        console.warn(format_args!("warning: {finding}"));
    }
    match arguments.get_one::<PathBuf>("output") {
        Some(path) => sundog_file::replace(path, text.as_bytes(), None)
            .with_context(|| format!("cannot write {}", path.display()))?,
        None => console.text(&text),
    }
    Ok(0)
}

/// All there is to say of one setting, or a line for each.
fn help(name: Option<&String>) -> Result<String> {
    let Some(name) = name else {
        let summary = |it: &Setting| it.help().lines().next().unwrap_or_default();
        let row = |it: &Setting| format!("{:18} {}\n", it.name(), summary(it));
        return Ok(SETTINGS.iter().map(row).collect());
    };
    let setting = Setting::find(name)?;
    let help = setting.help().replace('\n', "\n    ");
    Ok(format!("{}\n    {help}\n", setting.synopsis()))
}

/// Saves and imports a bundle, and waits for its instances.
fn install(conversion: &Conversion, model: Model, console: &mut Console) -> Result<u8> {
    // The import warns of the findings that are merely doubtful.
    let mut findings = conversion.findings().into_iter();
    if let Some(finding) = findings.find(|it| it.severity == Severity::Invalid) {
        bail!(UsageError(finding.to_string()));
    }
    let root = Root::from_environment()?;
    let files = SiteFiles::save(conversion, &root)?;
    files.remarks().iter().for_each(|it| console.warn(it));

    let mut client = Client::connect(&root);
    let report = files.install(&mut client, "svcbundle -i")?;
    (report.warnings.iter().chain(&report.errors)).for_each(|it| console.warn(it));
    report.conflicts.iter().for_each(|it| console.warn(it));
    if !report.errors.is_empty() || !report.conflicts.is_empty() {
        return Ok(FAILURE);
    }
    for instance in conversion.instances() {
        if !wait::until_started(&mut client, &root, conversion, instance, model, console)? {
            return Ok(FAILURE);
        }
    }
    Ok(0)
}
