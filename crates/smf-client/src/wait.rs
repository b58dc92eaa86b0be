//! Waiting for an administrator's request to be done.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use smf_model::well_known::MANIFEST_IMPORT;
use smf_model::{InstanceFmri, InstanceState};

use crate::wire::WireError;
use crate::{
    AdminRequest, Client, DaemonReply, Diagnosis, Error, Reason, Receipt, StatusQuery, WaitFailure,
};

/// How long a wait is silent before it reports [`Progress::Waiting`].
const REPORT_INTERVAL: Duration = Duration::from_millis(500);

/// What has happened during a wait.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// This instance has done as it was told.
    Done(&'a InstanceFmri),
    /// This one cannot without an administrator.
    Failed(&'a InstanceFmri, WaitFailure),
    /// Nothing has for half a second.
    Waiting {
        /// The first by name of those that are left.
        first: &'a InstanceFmri,
        /// How many more are.
        others: usize,
    },
}

/// What became of a request that was waited for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Completion {
    /// What was accepted, and what was not.
    pub receipt: Receipt,
    /// The instances that cannot do as they were told.
    pub failed: Vec<(InstanceFmri, WaitFailure)>,
    /// Those that had not when the time ran out. The request stands.
    pub timed_out: Vec<InstanceFmri>,
}

impl Completion {
    /// Whether every operand matched, and every instance did as it was told.
    pub fn is_success(&self) -> bool {
        self.receipt.unmatched.is_empty()
            && self.receipt.refusals.is_empty()
            && self.failed.is_empty()
            && self.timed_out.is_empty()
    }
}

impl Client {
    /// Makes a request and waits for it, as `svcadm enable -s -T timeout` does. It needs a daemon.
    pub fn administer_and_wait(
        &mut self,
        mut request: AdminRequest,
        timeout: Option<Duration>,
    ) -> Result<Completion, Error> {
        request.wait = true;
        let receipt = self.administer(request)?;
        let mut failed = Vec::new();
        let timed_out = self.wait(&receipt, timeout, |progress| {
            if let Progress::Failed(fmri, failure) = progress {
                failed.push((fmri.clone(), failure));
            }
        })?;
        Ok(Completion {
            receipt,
            failed,
            timed_out,
        })
    }

    /// Waits for the instances that the last request's receipt awaits, and tells `observe` how they
    /// fare. It gives those that were left when `timeout` ran out.
    pub fn wait(
        &mut self,
        receipt: &Receipt,
        timeout: Option<Duration>,
        mut observe: impl FnMut(Progress<'_>),
    ) -> Result<Vec<InstanceFmri>, Error> {
        let mut awaited = BTreeSet::from_iter(receipt.awaited.iter().cloned());
        let begun = Instant::now();
        while let Some(first) = awaited.first() {
            let left = timeout.map_or(Duration::MAX, |it| it.saturating_sub(begun.elapsed()));
            match self.next_reply(Some(left.min(REPORT_INTERVAL)))? {
                Some(DaemonReply::Settled(fmri, result)) => {
                    awaited.remove(&fmri);
                    observe(match result {
                        Ok(()) => Progress::Done(&fmri),
                        Err(failure) => Progress::Failed(&fmri, failure),
                    });
                }
                Some(_) => return Err(WireError::Malformed.into()),
                None if left > REPORT_INTERVAL => observe(Progress::Waiting {
                    first,
                    others: awaited.len() - 1,
                }),
                None => {
                    // The late answers would be taken for the reply to the next request.
                    self.switch_to(None);
                    break;
                }
            }
        }
        Ok(awaited.into_iter().collect())
    }

    /// The first reason that `svcs -x` would give for an instance. `exists` says whether a file is there.
    pub fn first_reason(
        &mut self,
        fmri: &InstanceFmri,
        exists: &dyn Fn(&str) -> bool,
    ) -> Result<Option<Reason>, Error> {
        let diagnosis = Diagnosis::new(
            self.status(StatusQuery::of(Vec::new()).with_details())?,
            exists,
        );
        Ok(diagnosis
            .explain(fmri)
            .and_then(|it| it.reasons.into_iter().next()))
    }

    /// What the last run of manifest-import refused, if that left it degraded.
    pub fn import_faults(&mut self) -> Result<Option<String>, Error> {
        let report = self.status(StatusQuery::of(vec![MANIFEST_IMPORT.into()]).with_details())?;
        let mut degraded = report
            .instances
            .into_iter()
            .filter(|it| it.state == InstanceState::Degraded);
        Ok(degraded.find_map(|it| it.details?.message))
    }
}
