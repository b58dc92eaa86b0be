//! The name of a contract, from which a new daemon learns what the contract is.
//!
//! Running services carry these names across an upgrade, so the form must stay readable.

use std::fmt;
use std::str::FromStr;

use smf_model::InstanceFmri;
use smf_restarter::Job;

/// `site+web:default@17`, or with a final `t` if the processes are not the service itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ContractName {
    pub(crate) fmri: InstanceFmri,
    pub(crate) job: Job,
    /// Its processes do no harm to a later run, if they are still there.
    pub(crate) transient: bool,
}

impl fmt::Display for ContractName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (service, instance) = (self.fmri.service_name().replace('/', "+"), self.fmri.name());
        write!(
            f,
            "{service}:{instance}@{}{}",
            self.job.0,
            if self.transient { "t" } else { "" }
        )
    }
}

impl FromStr for ContractName {
    type Err = ();

    fn from_str(name: &str) -> Result<ContractName, ()> {
        let (fmri, job) = name.rsplit_once('@').ok_or(())?;
        Ok(ContractName {
            fmri: format!("svc:/{}", fmri.replace('+', "/"))
                .parse()
                .map_err(drop)?,
            job: Job(job.trim_end_matches('t').parse().map_err(drop)?),
            transient: job.ends_with('t'),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_keep_their_form() {
        let name = ContractName {
            fmri: InstanceFmri::fixed("site/a-b:c"),
            job: Job(17),
            transient: true,
        };
        assert_eq!(name.to_string(), "site+a-b:c@17t");
        assert_eq!("site+a-b:c@17t".parse(), Ok(name));
        assert!("supervisor".parse::<ContractName>().is_err());
    }
}
