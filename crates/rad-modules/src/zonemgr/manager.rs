//! The `ZoneManager` and `ZoneInfo` objects.

use adr::Value;
use rad_core::{Caller, Events, Fault, Object, Result};
use zone_config::{ConfigSource, Edit, ZoneName, ZoneState};
use zone_language::batch;
use zone_runtime::ZoneEditor;

use super::Host;
use super::events::Watcher;
use super::outcome::{Failure, Outcome, fail, success};

#[derive(Clone)]
pub(super) struct Manager(pub(super) Host);

#[derive(Clone)]
pub(super) struct OwnZone(pub(super) Host);

impl Object for Manager {
    fn invoke(&mut self, caller: &Caller, method: &str, arguments: &Value) -> Result<Value> {
        let change = match method {
            "create" => create,
            "delete" => delete,
            "importConfig" => import,
            _ => return Err(Fault::unimplemented(method)),
        };
        self.0.act(caller, |zones| {
            let name = arguments.field("name").text().parse();
            let name: ZoneName =
                name.map_err(|error| Failure::from(error).at("Argument 'name'"))?;
            self.0.check_editor(zones, &name)?;
            Ok(success(
                &[],
                &change(&mut zones.edit(Some(name))?, arguments)?,
            ))
        })
    }

    fn subscribe(&mut self, caller: &Caller, event: &str) -> Result<Box<dyn Events>> {
        Ok(Box::new(Watcher::new(
            &self.0.root,
            caller.account()?,
            event,
        )?))
    }
}

fn create(editing: &mut ZoneEditor, arguments: &Value) -> Outcome<Vec<String>> {
    let given = |name| Some(arguments.field(name).text()).filter(|it| !it.is_empty());
    let source = given("template").map_or(ConfigSource::Default, |it| {
        ConfigSource::Template(it.into())
    });
    let left_out = batch::create(editing, source)?;
    if let Some(path) = given("path") {
        editing
            .session_mut()
            .apply(&Edit::Set("zonepath".into(), vec![path.into()]))?;
    }
    Ok([left_out, batch::commit(editing, false)?].concat())
}

fn delete(editing: &mut ZoneEditor, _: &Value) -> Outcome<Vec<String>> {
    match editing.session().saved() {
        Some(zone) if zone.state != ZoneState::Configured => fail(
            "INVALID_ZONE_STATE",
            format!("Zone {} is {}; uninstall it first.", zone.name, zone.state),
        ),
        _ => Ok(editing.delete()?),
    }
}

fn import(editing: &mut ZoneEditor, arguments: &Value) -> Outcome<Vec<String>> {
    let warnings = batch::run(
        editing,
        &arguments.field("configuration").texts().join("\n"),
    )?;
    Ok([
        warnings,
        batch::commit(editing, arguments.field("noexecute").is_true())?,
    ]
    .concat())
}

impl Object for OwnZone {
    fn get(&mut self, _: &Caller, property: &str) -> Result<Value> {
        let name = ZoneName::current(&self.0.root).map_err(Failure::from)?;
        Ok(match property {
            "brand" => "solaris".into(),
            "id" => zone_config::own_identity(&self.0.root).0.into(),
            "uuid" => Value::Null,
            "name" => name.as_str().into(),
            "isGlobal" => name.is_global().into(),
            _ => return Err(Fault::unimplemented(property)),
        })
    }
}
