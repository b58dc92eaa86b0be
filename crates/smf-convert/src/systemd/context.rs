//! As whom, where and within what limits a unit runs.

use smf_model::ValueType::{Astring, Boolean, Count};
use smf_model::{Property, PropertyName};

use super::command::is_variable;
use super::reason::{Reason, Result};
use super::{Converter, quantity};
use crate::Error;
use crate::builder::ServiceBuilder;

const CONTEXT: &str = "method_context";

impl Converter<'_> {
    /// Fills in the method context, and tells whether the service runs as root.
    pub(super) fn context(&self, builder: &mut ServiceBuilder) -> Result<bool, Error> {
        let credential = self.credential()?;
        let is_root = credential
            .first()
            .is_none_or(|(_, user)| ["root", "0"].contains(&user.as_str()));
        let directory = self
            .unit
            .last("Service.WorkingDirectory")
            .and_then(|it| it.attempt(self.text(it)));
        // With a credential and no directory, a method would start in the user's home.
        let directory = directory
            .as_deref()
            .or((!credential.is_empty()).then_some("/"));
        if let Some(directory) = directory.map(|it| it.trim_start_matches('-')) {
            builder.set_framework(
                CONTEXT,
                "working_directory",
                Astring,
                if directory == "~" { ":home" } else { directory },
            );
        }
        if !credential.is_empty() {
            builder.set_framework(CONTEXT, "use_profile", Boolean, false);
        }
        // Root has every capability already, and a list would take the others away.
        for (name, value) in credential
            .into_iter()
            .filter(|(name, _)| !is_root || *name != "privileges")
        {
            builder.set_framework(CONTEXT, name, Astring, value);
        }
        self.environment(builder);
        self.environment_files(builder);
        self.resources(builder);
        Ok(is_root)
    }

    /// The attributes of a `method_credential`, with the user first; none if there need be none.
    fn credential(&self) -> Result<Vec<(&'static str, String)>, Error> {
        let name = |key| {
            self.unit
                .last(key)
                .map(|it| it.require(self.text(it)))
                .transpose()
        };
        let mut user = name("Service.User")?;
        if let Some(directive) = self
            .unit
            .last("Service.DynamicUser")
            .filter(|it| it.is_yes())
        {
            let user = user.get_or_insert_with(|| "nobody".into());
            directive.remark(
                &directive.value,
                format_args!("is not carried over: the service runs as {user}"),
            );
        }
        let mut groups = Vec::new();
        self.each_word("Service.SupplementaryGroups", |_, group| {
            groups.push(group.to_owned());
            Ok(())
        });
        let others = [
            ("group", name("Service.Group")?),
            (
                "supp_groups",
                Some(groups.join(",")).filter(|it| !it.is_empty()),
            ),
            (
                "privileges",
                self.capabilities("Service.AmbientCapabilities"),
            ),
            (
                "limit_privileges",
                self.capabilities("Service.CapabilityBoundingSet"),
            ),
        ];
        let mut credential: Vec<_> = others
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)))
            .collect();
        if user.is_some() || !credential.is_empty() {
            credential.insert(0, ("user", user.unwrap_or_else(|| "root".into())));
        }
        Ok(credential)
    }

    /// A list of privileges. A directive adds capabilities, or after `~` takes them away.
    fn capabilities(&self, key: &str) -> Option<String> {
        let mut set: Vec<String> = Vec::new();
        for directive in self.unit.every(key) {
            let names = directive.value.trim_start_matches('~');
            let (base, sign) = if names == directive.value {
                ("basic", "")
            } else {
                ("all", "!")
            };
            if set.is_empty() || names.is_empty() {
                set = vec![base.into()];
            }
            set.extend(
                names
                    .split_whitespace()
                    .map(|name| format!("{sign}{}", name.to_lowercase())),
            );
        }
        Some(set.join(",")).filter(|it| !it.is_empty())
    }

    fn environment(&self, builder: &mut ServiceBuilder) {
        let mut values: Vec<String> = Vec::new();
        self.each_word("Service.Environment", |_, setting| {
            let (name, _) = setting
                .split_once('=')
                .filter(|(name, _)| is_variable(name))
                .ok_or_else(|| Reason::new("expected NAME=value"))?;
            if name.starts_with("SMF_") {
                return Err(Reason::new("names that start with SMF_ are reserved"));
            }
            values.retain(|old| !old.starts_with(&setting[..=name.len()]));
            values.push(setting.to_owned());
            Ok(())
        });
        set_list(builder, "environment", values);
    }

    fn environment_files(&self, builder: &mut ServiceBuilder) {
        let directives = self.unit.all("Service.EnvironmentFile").into_iter();
        let files =
            directives.filter_map(|it| it.attempt(self.specifiers.for_restarter(&it.value)));
        set_list(builder, "environment_file", files.collect());
    }

    fn resources(&self, builder: &mut ServiceBuilder) {
        type Read = fn(&str) -> Result<u64>;
        let limits: [(_, _, Read); 5] = [
            ("Service.MemoryLimit", "memory_max", quantity::amount),
            ("Service.MemoryMax", "memory_max", quantity::amount),
            ("Service.CPUQuota", "cpu_percent", quantity::percentage),
            ("Service.TasksMax", "tasks_max", quantity::amount),
            ("Service.LimitNOFILE", "open_files", quantity::amount),
        ];
        for (key, name, read) in limits {
            // No cap is what a cgroup starts with; the limit on files is inherited, and would have to be raised.
            let directive = self
                .unit
                .last(key)
                .filter(|it| it.value != "infinity" || name == "open_files");
            if let Some(limit) = directive.and_then(|it| it.attempt(read(&it.value))) {
                builder.set_framework("resources", name, Count, limit);
            }
        }
    }
}

fn set_list(builder: &mut ServiceBuilder, name: &'static str, values: Vec<String>) {
    if !values.is_empty() {
        let property = Property {
            name: PropertyName::fixed(name),
            kind: Astring,
            values,
        };
        builder.set(CONTEXT, "framework", property);
    }
}
