//! What every source gives, and the forms that it can be written in.

use smf_bundle::{Bundle, BundleKind, Declaration, GroupSpec};
use smf_check::Finding;
use smf_model::{Groups, InstanceFmri, ValueType};
use sundog_root::Root;

use crate::builder::ServiceBuilder;
use crate::error::{Error, Result};

/// A manifest or profile, and how it differs from the source that it was made from.
#[derive(Debug)]
pub struct Conversion {
    /// At least one, and all for the same kind of bundle.
    pub(crate) services: Vec<ServiceBuilder>,
    pub(crate) remarks: Vec<String>,
}

impl Conversion {
    /// The instances that it defines or customizes.
    pub fn instances(&self) -> impl Iterator<Item = &InstanceFmri> {
        self.services.iter().map(|it| &it.fmri)
    }

    /// A line for each thing in the source that is not carried over as it is.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// Whether this one of its instances is online only once its start method has exited.
    pub fn awaits_exit(&self, instance: &InstanceFmri) -> bool {
        let service = self.services.iter().find(|it| it.fmri == *instance);
        let duration = service.and_then(|it| it.service.group("startd")?.property("duration"));
        duration.is_some_and(|it| it.values != ["child"])
    }

    /// What `svc-startd` on this system would find wrong with the bundle.
    pub fn findings(&self) -> Vec<Finding> {
        self.services.iter().flat_map(findings).collect()
    }

    /// The bundle as XML, which is known to read back. It is named for its first service.
    pub fn to_xml(&self) -> Result<String> {
        let others = self.services[1..]
            .iter()
            .flat_map(ServiceBuilder::declarations);
        checked_xml(&self.services[0].bundle(others.collect()))
    }
}

fn findings(builder: &ServiceBuilder) -> Vec<Finding> {
    // Only the text of a value matters here, so what a profile leaves untyped may be a string.
    let typed = |spec: &GroupSpec| spec.typed(Some(""), |_| Some(ValueType::Astring));
    let groups = |it: &Declaration| Groups(it.groups.iter().filter_map(typed).collect());
    // A profile is only a part of an instance's configuration, as a service is.
    let subject = match builder.kind {
        BundleKind::Profile => &builder.service,
        _ => &builder.instance,
    };
    let groups = groups(&builder.instance).over(groups(&builder.service));
    smf_check::check(&subject.entity, &groups, |_| None)
}

pub(crate) fn checked_xml(bundle: &Bundle) -> Result<String> {
    let text = smf_bundle::write_versioned(bundle, 1);
    // The text includes no other file, so any root will do.
    let root = Root::new("/").expect("an absolute path is a root");
    smf_bundle::parse(text.as_bytes(), "<bundle>".as_ref(), &root).map_err(Error::InvalidBundle)?;
    Ok(text)
}
