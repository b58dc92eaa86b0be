//! Performing what the state machine decides.

use std::fs::File;
use std::os::fd::AsFd;

use rustix::fs::MemfdFlags;
use smf_client::DaemonReply;
use smf_model::well_known::MANIFEST_IMPORT;
use smf_model::{Time, ValueType};
use smf_repository::{Caller, Edit};
use smf_restarter::{Definition, Id, InstanceEffect, InstanceEvent, Job, MethodKind, Outcome};
use sundog_linux::Signal;

use super::{Member, Supervisor};
use crate::contracts::{ContractName, LaunchError};
use crate::lookups::Answer;
use crate::method::{Accounts, Exec, Invocation};

/// An anonymous file.
pub(super) fn scratch_file() -> std::io::Result<File> {
    Ok(rustix::fs::memfd_create(c"sundog", MemfdFlags::CLOEXEC)?.into())
}

impl Supervisor<'_> {
    // The wildcard is for a type of another crate that may grow; Clippy names a variant that it hides.
    #[warn(clippy::wildcard_enum_match_arm)]
    pub(super) fn perform(&mut self, id: Id, effect: InstanceEffect) {
        match effect {
            InstanceEffect::Run(job, method) => self.run_method(id, job, method),
            InstanceEffect::Terminate => {
                for job in self.cancel_launches(id) {
                    let outcome = Outcome::Postponed("it was stopped first".into());
                    self.tell(id, InstanceEvent::Exited(job, outcome));
                    self.check_emptiness(id);
                }
                // A refusal is logged, and the sweep follows.
                let _ = self.signal(id, Signal::TERM, false);
            }
            InstanceEffect::DumpCore => drop(self.signal(id, Signal::ABRT, false)),
            InstanceEffect::Abort(job) => {
                self.cancel_launch(job);
                self.kill(job);
            }
            InstanceEffect::Sweep(job) => {
                self.cancel_launches(id);
                self.sweep(id, job);
            }
            InstanceEffect::Release => {
                self.cancel_launches(id);
                *self.contracts_of(id) = Default::default();
            }
            InstanceEffect::Log(text) => self.note(id, &text),
            InstanceEffect::Faulted(because) => self.record_fault(id, &because),
            InstanceEffect::Changed(status) => self.publish(id, status),
            InstanceEffect::DisableTemporarily => self.disable_temporarily(id),
            InstanceEffect::Answer(ticket, result) => {
                if let Some(client) = self.tickets.remove(&ticket) {
                    self.server
                        .send(client, &DaemonReply::Settled(self.fmri(id), result));
                }
            }
            _ => self.complain(format!("{}: cannot perform {effect:?}", self.fmri(id))),
        }
    }

    fn disable_temporarily(&mut self, id: Id) {
        let entity = self.fmri(id).into();
        let record = self.repository.runtime_group(&entity, super::record::GROUP);
        let comment = record
            .and_then(|record| record.text("message"))
            .map(str::to_owned);
        let edit = Edit::Enable {
            enabled: false,
            temporary: true,
            comment,
        };
        if let Err(error) =
            self.repository
                .edit(Caller::this_process(), "svc-startd", vec![(entity, edit)])
        {
            self.complain(format!("cannot disable {}: {error}", self.fmri(id)));
        }
    }

    fn run_method(&mut self, id: Id, job: Job, method: MethodKind) {
        let (fmri, groups) = (self.fmri(id), self.groups(id));
        let check = Definition::monitor_group(&groups).filter(|_| method == MethodKind::Monitor);
        let name = check.map_or(method.name(), |group| group.name.as_str());
        if matches!(method, MethodKind::Start { .. }) {
            let known = ["contract", "transient", "child", "wait"];
            if let Some(word) = groups
                .text("startd", "duration")
                .filter(|word| !known.contains(word))
            {
                self.note(
                    id,
                    &format!("startd/duration \"{word}\" is unknown.  Treating as contract."),
                );
            }
            let contracts = self.contracts_of(id);
            (contracts.run, contracts.out_of_memory) = (Some(job), false);
            contracts.signalled = None;
            self.record(id, |record| {
                record.count("starts");
                record.put("start_timestamp", ValueType::Time, Some(Time::now()));
                record.remove(&[
                    "message",
                    "check_output",
                    "online_timestamp",
                    "start_pid",
                    "start_method_waitstatus",
                ]);
            });
            if fmri.as_str() == MANIFEST_IMPORT {
                if !std::mem::take(&mut self.freshly_imported) {
                    self.import();
                }
                if let Some(faults) = self.import_faults.clone() {
                    self.record(id, |record| {
                        record.put("message", ValueType::Astring, Some(faults))
                    });
                    return self.tell(id, InstanceEvent::Exited(job, Outcome::DEGRADED));
                }
            }
        }
        let call = Invocation {
            fmri: &fmri,
            groups: &groups,
            name,
            method,
        };
        self.begin_when_known(id, job, &call);
    }

    /// Begins a method with what the name service said, and tells the engine how that went.
    pub(super) fn begin_as(&mut self, id: Id, job: Job, call: &Invocation<'_>, accounts: Answer) {
        let accounts = accounts.map_err(Outcome::from);
        match accounts.and_then(|accounts| self.begin(id, job, call, &accounts)) {
            Ok(None) => self.tell(id, InstanceEvent::Spawned(job)),
            Ok(Some(outcome)) => self.tell(id, InstanceEvent::Exited(job, outcome)),
            Err(outcome) => {
                self.note(id, &format!("Method \"{}\" {outcome}.", call.name));
                self.tell(id, InstanceEvent::Exited(job, outcome));
            }
        }
    }

    /// Gives the outcome of a method that needs no process, or `None` once its process is executing.
    fn begin(
        &mut self,
        id: Id,
        job: Job,
        call: &Invocation<'_>,
        accounts: &Accounts,
    ) -> Result<Option<Outcome>, Outcome> {
        let exec = call.exec(&self.repository).map_err(Outcome::Refused)?;
        let (name, begins_run) = (call.name, matches!(call.method, MethodKind::Start { .. }));
        if exec.is_none() && call.method.executes_start() {
            return Err(Outcome::Refused("there is no property start/exec".into()));
        }
        // A health check would fill the log.
        if call.method != MethodKind::Monitor {
            self.logs
                .protect(call.fmri, &accounts.with_log_ids(call.groups))
                .map_err(Outcome::Refused)?;
            self.note(
                id,
                &match &exec {
                    None => format!("No '{name}' method defined.  Treating as :true."),
                    Some(Exec::Nothing) => format!("Executing {name} method (null)."),
                    Some(Exec::Kill { .. }) => format!("Executing {name} method (:kill)."),
                    Some(Exec::Command { shown, .. }) => {
                        format!("Executing {name} method (\"{shown}\").")
                    }
                },
            );
        }
        match exec {
            Some(Exec::Command {
                text,
                shown,
                warnings,
            }) => {
                self.note_warnings(id, call.method, &warnings);
                return self
                    .launch(id, job, call, accounts, (&text, &shown))
                    .map(|()| None);
            }
            Some(Exec::Kill { .. }) if begins_run => {
                return Err(Outcome::Refused(":kill starts nothing".into()));
            }
            Some(Exec::Kill {
                signal,
                method_only,
            }) => self.signal(id, signal, method_only)?,
            None | Some(Exec::Nothing) if call.method == MethodKind::Stop => {
                if (self.engine.status(id).run).is_some_and(|(_, model)| model.is_daemon()) {
                    self.signal(id, Signal::TERM, false)?;
                }
            }
            None | Some(Exec::Nothing) => {}
        }
        Ok(Some(if begins_run {
            Outcome::NO_DAEMON
        } else {
            Outcome::OK
        }))
    }

    fn launch(
        &mut self,
        id: Id,
        job: Job,
        call: &Invocation<'_>,
        accounts: &Accounts,
        command: (&str, &str),
    ) -> Result<(), Outcome> {
        let postponed = |error: std::io::Error| Outcome::Postponed(error.to_string());
        let notifies = matches!(call.method, MethodKind::Start { notify: true, .. });
        let socket = notifies.then(|| format!("NOTIFY_SOCKET={}", self.readiness.address(job)));
        let spec = self
            .defaults
            .method_process(call, accounts, command, socket.as_slice())
            .map_err(Outcome::Refused)?;
        if !spec.ignored.is_empty() && call.method.executes_start() {
            self.note(
                id,
                &format!("Without effect on Linux: {}.", spec.ignored.join(", ")),
            );
        }
        self.note_warnings(id, call.method, &spec.warnings);
        if notifies {
            self.readiness
                .listen(id, job, Some(spec.uid()))
                .map_err(postponed)?;
        }
        let output = match call.method {
            MethodKind::Monitor => scratch_file().map_err(postponed)?,
            _ => self.log_output(call.fmri).map_err(postponed)?,
        };
        let transient = match call.method {
            MethodKind::Start { model, .. } => !model.is_daemon(),
            method => method != MethodKind::Refresh,
        };
        let name = ContractName {
            fmri: call.fmri.clone(),
            job,
            transient,
        };
        let launched = self.contracts.launch(
            name,
            &spec.limits,
            self.defaults.builder(&spec, None, output.as_fd()),
        );
        let pid = launched.map_err(|error| match (&error, &spec.user) {
            (LaunchError::Spawn(spawn), _) if spawn.is_shortage() => {
                Outcome::Postponed(error.to_string())
            }
            (LaunchError::Spawn(_), Some(user)) => {
                Outcome::Refused(format!("as user \"{user}\": {error}"))
            }
            _ => Outcome::Refused(error.to_string()),
        })?;
        let members = &mut self.contracts_of(id).members;
        members.reserve_exact(1);
        members.push(Member {
            job,
            method: call.method,
            output: (call.method == MethodKind::Monitor).then_some(output),
        });
        if call.method.executes_start() {
            self.record(id, |record| {
                record.put("start_pid", ValueType::Count, Some(pid));
                record.remove(&["start_method_waitstatus"]);
            });
        }
        Ok(())
    }

    /// A health check's would fill the log.
    fn note_warnings(&self, id: Id, method: MethodKind, warnings: &[String]) {
        for warning in warnings.iter().filter(|_| method != MethodKind::Monitor) {
            self.note(id, &format!("Warning: {warning}."));
        }
    }

    pub(super) fn log_output(&mut self, fmri: &smf_model::InstanceFmri) -> std::io::Result<File> {
        let (file, trouble) = self.logs.output(fmri)?;
        trouble.into_iter().for_each(|error| {
            self.complain(format!(
                "{fmri}: output is discarded, as its log cannot be opened: {error}"
            ))
        });
        Ok(file)
    }
}
