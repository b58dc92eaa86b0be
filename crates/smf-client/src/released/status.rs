//! How instances are, and why.

use serde::{Deserialize, Serialize};
use smf_model::{Candidates, Cause, Dependency, Entity, InstanceFmri, MatchError, State, Time};
use smf_repository::Repository;

use super::recode;
use crate::{Diagnosis, Faults, Finding, ProcessRow, Reason, Reference, StatusQuery};

#[deprecated = "use `StatusQuery`"]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Survey {
    pub operands: Vec<String>,
    pub wanted: Candidates,
    pub everything: bool,
    pub details: bool,
    pub processes: bool,
}

#[deprecated = "use `StatusReport`"]
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Census {
    pub matches: Vec<Result<Vec<Entity>, MatchError>>,
    pub instances: Vec<InstanceStatus>,
    pub supervised: bool,
}

#[deprecated = "use `InstanceInfo`"]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct InstanceStatus {
    #[serde(skip)]
    pub zone: Option<String>,
    pub fmri: InstanceFmri,
    pub common_name: Option<String>,
    pub state: State,
    pub next: Option<State>,
    pub since: Option<Time>,
    pub cause: Cause,
    pub enabled: bool,
    pub temporarily: Option<bool>,
    pub restarter: Option<String>,
    pub contract: Option<u64>,
    pub last_run: Option<Time>,
    pub next_run: Option<Time>,
    pub processes: Vec<ProcessRow>,
    pub details: Option<Box<Details>>,
}

#[deprecated = "use `InstanceDetails`"]
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Details {
    pub dependencies: Vec<Dependency>,
    pub reason: Option<String>,
    pub comment: Option<String>,
    pub message: Option<String>,
    pub check_output: Option<String>,
    pub files: Vec<String>,
    pub references: Vec<Reference>,
    pub last_start: Option<(Time, Time)>,
    pub faults: Option<Faults>,
    pub needs_refresh: bool,
    pub awaits_exit: bool,
}

#[deprecated = "use `Finding`"]
#[derive(Clone, Debug)]
pub struct Explanation<'a> {
    pub instance: &'a InstanceStatus,
    pub reasons: Vec<Reason>,
    pub impact: Vec<&'a InstanceFmri>,
}

impl Survey {
    pub fn of(operands: Vec<String>) -> Survey {
        recode(&StatusQuery::of(operands))
    }
}

#[doc(hidden)]
#[deprecated = "use `report_status`"]
pub fn take_census(repository: &Repository, survey: &Survey) -> Census {
    recode(&crate::server::report_status(repository, &recode(survey)))
}

impl InstanceStatus {
    pub fn is_enabled(&self) -> bool {
        self.temporarily.unwrap_or(self.enabled)
    }

    pub fn is_overridden(&self) -> bool {
        self.is_enabled() != self.enabled
    }

    pub fn keeps_failing(&self) -> bool {
        let faults = self.details.as_ref().and_then(|it| it.faults.as_ref());
        self.state == State::Online && faults.is_some_and(|faults| faults.recurring)
    }

    pub fn restarter(&self) -> &str {
        self.restarter
            .as_deref()
            .unwrap_or(smf_model::well_known::MASTER_RESTARTER)
    }

    pub fn dependencies(&self) -> &[Dependency] {
        self.details
            .as_ref()
            .map_or(&[], |details| &details.dependencies)
    }
}

#[deprecated = "use `Diagnosis`"]
pub struct Explainer<'a> {
    census: &'a Census,
    /// Of a copy of `census`, whose instances have the same positions.
    diagnosis: Diagnosis,
}

impl<'a> Explainer<'a> {
    pub fn new(census: &'a Census, exists: &dyn Fn(&str) -> bool) -> Explainer<'a> {
        let diagnosis = Diagnosis::new(recode(census), exists);
        Explainer { census, diagnosis }
    }

    pub fn instances_of(&self, fmri: &str) -> impl Iterator<Item = &'a InstanceStatus> {
        let positions = self.diagnosis.members(fmri).iter();
        positions.map(|&at| &self.census.instances[at])
    }

    pub fn problems(&self) -> Vec<Explanation<'a>> {
        let findings = self.diagnosis.problems().into_iter();
        findings.map(|it| self.explanation(it)).collect()
    }

    pub fn explain(&self, fmri: &InstanceFmri) -> Option<Explanation<'a>> {
        self.diagnosis.explain(fmri).map(|it| self.explanation(it))
    }

    fn explanation(&self, finding: Finding<'_>) -> Explanation<'a> {
        let original =
            |fmri: &InstanceFmri| &self.census.instances[self.diagnosis.members(fmri.as_str())[0]];
        Explanation {
            instance: original(&finding.instance.fmri),
            reasons: finding.reasons,
            impact: finding
                .impact
                .into_iter()
                .map(|fmri| &original(fmri).fmri)
                .collect(),
        }
    }
}
