//! `export`, `archive` and `extract`.

use smf_model::{Candidates, InstanceFmri, Layer};
use sundog_cli::Console;

use crate::error::Result;
use crate::export::{Export, Exporter};
use crate::interpreter::Interpreter;
use crate::layers::LOCAL_LAYERS;
use crate::query;
use crate::syntax::{Command, Layers};

pub(super) fn export(
    svccfg: &mut Interpreter,
    command: &Command,
    console: &mut Console,
) -> Result<String> {
    let operand = command.operand().unwrap_or_default();
    let service = match operand.parse::<InstanceFmri>() {
        Ok(instance) if query::exists(&mut svccfg.client, &instance.clone().into())? => {
            console.warn(format_args!(
                "{instance} is an instance; exporting all of its service."
            ));
            instance.service()
        }
        _ => query::resolve(&mut svccfg.client, operand, Candidates::Services, false)?.service(),
    };
    document(svccfg, command, console, |it| it.manifest(&service))
}

pub(super) fn archive(
    svccfg: &mut Interpreter,
    command: &Command,
    console: &mut Console,
) -> Result<String> {
    document(svccfg, command, console, |it| it.archive())
}

pub(super) fn extract(
    svccfg: &mut Interpreter,
    command: &Command,
    console: &mut Console,
) -> Result<String> {
    let (layers, with_masks) = match Layers::of(command)? {
        None => (LOCAL_LAYERS.to_vec(), true),
        Some(layers) if layers.all || layers.current => (Layer::ALL.to_vec(), false),
        Some(layers) => (layers.named, true),
    };
    let resolve = |it| query::resolve(&mut svccfg.client, it, Candidates::ServicesFirst, true);
    let subject = command.operand().map(resolve).transpose()?;
    document(svccfg, command, console, |it| {
        it.profile(subject.as_ref(), &layers, with_masks)
    })
}

/// The XML of the bundle that `make` gives. Protected values take `-a`.
fn document(
    svccfg: &mut Interpreter,
    command: &Command,
    console: &mut Console,
    make: impl FnOnce(Exporter<'_>) -> Result<Export>,
) -> Result<String> {
    let exporter = Exporter::new(&mut svccfg.client).include_protected(command.flags.has("-a"));
    let export = make(exporter)?;
    for withheld in &export.withheld {
        console.warn(format_args!("warning: {withheld}; -a includes them"));
    }
    svccfg.has_read_protected = export.is_confidential;
    Ok(smf_bundle::write(&export.bundle))
}
