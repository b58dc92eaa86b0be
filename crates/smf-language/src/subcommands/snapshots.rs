//! `listsnap`, `selectsnap` and `revert`.

use smf_model::{Entity, Snapshot};
use smf_repository::Edit;

use crate::error::{Error, ErrorKind, Result, guess};
use crate::interpreter::{Interpreter, Selection};
use crate::render::name_list;
use crate::syntax::Command;

pub(super) fn snapshot_named(name: &str) -> Result<Snapshot> {
    let known = Snapshot::ALL.iter().map(|snapshot| snapshot.as_str());
    (name.parse()).map_err(|_| {
        Error::not_found(format!("No such snapshot \"{name}\".")).with_guess(guess(name, known))
    })
}

pub(super) fn list_snapshots(svccfg: &mut Interpreter, command: &Command) -> Result<String> {
    Ok(name_list(
        command,
        svccfg.snapshots()?.iter().map(|it| it.as_str()),
    ))
}

pub(super) fn select_snapshot(svccfg: &mut Interpreter, name: Option<&str>) -> Result<()> {
    let instance = svccfg.selection.instance()?;
    let snapshot = name.map(snapshot_named).transpose()?;
    if let Some(missing) =
        snapshot.filter(|it| svccfg.snapshots().is_ok_and(|all| !all.contains(it)))
    {
        return Err(smf_repository::Error::NoSuchSnapshot(missing).into());
    }
    svccfg.selection = Selection {
        entity: Some(instance.clone().into()),
        snapshot: snapshot.map(|name| (name, instance)),
    };
    Ok(())
}

pub(super) fn revert(svccfg: &mut Interpreter, command: &Command) -> Result<()> {
    let instance = Entity::from(svccfg.selection.instance()?);
    let snapshot = match (command.operand(), &svccfg.selection.snapshot) {
        (Some(name), _) => snapshot_named(name)?,
        (None, Some((name, _))) => *name,
        (None, None) => return Err(ErrorKind::Selection("No snapshot selected.").into()),
    };
    svccfg.edit(command, &instance, [Edit::Revert(snapshot)])?;
    if command.operands.is_empty() {
        svccfg.selection = Selection::at(Some(instance));
    }
    Ok(())
}
