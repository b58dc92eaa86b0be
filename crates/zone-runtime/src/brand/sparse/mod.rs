//! The `solaris` brand: a container with the host's `/usr`, the rest of its files made afresh, and
//! `svc-startd` as its init.

mod files;
mod mounts;

use std::io;
use std::path::{Path, PathBuf};

use smf_bundle::BundleKind;
use sundog_linux::{Mount, unprivileged_as};
use sundog_root::Root;

use super::container::mounts::MountNamespace;
use super::container::{Container, FileMacProfile};
use super::{Brand, Purpose, Source};
use crate::error::cause;
use crate::settings::{BootArguments, Init};
use crate::zonepath::Zonepath;
use crate::{Profile, Result, ZoneStatus};

const NOBODY: u32 = 65534;

#[derive(Debug, thiserror::Error)]
enum SparseRefusal {
    #[error("only an lx zone is installed from an image")]
    Image,
    #[error("{0}: a zone's profile cannot include other files")]
    ProfileIncludes(String),
    #[error("{0} is not a profile")]
    NotProfile(String),
    #[error("{0}")]
    BadProfile(smf_bundle::Diagnostic),
}
cause!(SparseRefusal, refused);

#[derive(Clone, Copy)]
pub(super) struct Sparse;

impl Brand for Sparse {
    fn names(&self) -> &'static [&'static str] {
        &[
            "solaris", "native", "ipkg", "lipkg", "sparse", "pkgsrc", "illumos",
        ]
    }

    fn open_source(&self, source: Option<&Path>, _: &Zonepath) -> Result<Box<dyn Source>> {
        match source {
            None => Ok(Box::new(files::FreshFiles)),
            Some(_) => Err(SparseRefusal::Image.into()),
        }
    }

    fn check_profile(&self, root: &Root, Profile { name, contents }: &Profile) -> Result<()> {
        // An include names the host's files now, and would name the zone's later.
        let parse = || Ok(smf_bundle::parse(contents, name.as_ref(), root));
        let bundle = (unprivileged_as(NOBODY, parse)?.map_err(SparseRefusal::BadProfile)?).bundle;
        match bundle.kind {
            _ if bundle.files.len() > 1 => Err(SparseRefusal::ProfileIncludes(name.clone()).into()),
            BundleKind::Profile => Ok(()),
            _ => Err(SparseRefusal::NotProfile(name.clone()).into()),
        }
    }

    fn init(&self, arguments: BootArguments) -> Result<Init> {
        match arguments.program {
            None => arguments.for_restarter(),
            Some(_) => Ok(arguments.for_program()),
        }
    }

    fn idle_init(&self, _: Purpose) -> Result<Init> {
        Ok(Init::Restarter {
            milestone: Some("none".into()),
            quiet: true,
        })
    }

    fn has_restarter(&self) -> bool {
        true
    }

    fn check_services(&self, _: &ZoneStatus) -> Result<()> {
        Ok(())
    }

    fn has_getty(&self) -> bool {
        false
    }
}

impl Container for Sparse {
    const LEAST_MEMORY: u64 = 2 << 20;

    fn host_mounts(self) -> io::Result<Vec<(PathBuf, Mount)>> {
        mounts::from_host()
    }

    fn prepare_read_only(
        self,
        namespace: &MountNamespace,
        profile: FileMacProfile,
    ) -> io::Result<()> {
        namespace.rebind("lib/svc")?.seal()?;
        (profile.in_memory.iter()).try_for_each(|path| mounts::copy_to_memory(namespace, path))
    }

    fn finish_mounts(self, namespace: &MountNamespace) -> io::Result<()> {
        mounts::add_power_commands(namespace)?;
        mounts::link_to_host(namespace)
    }
}
