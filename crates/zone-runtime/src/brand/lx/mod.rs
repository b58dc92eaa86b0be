//! The `lx` brand: a container with a Linux system of its own, installed from an image, which brings its
//! own init.

mod archive;
mod compression;
mod image;
mod oci;

use std::path::Path;

use sundog_root::Root;
use zone_config::ZoneName;

use self::image::Image;
use super::container::Container;
use super::{Brand, Purpose, Source, Virtualization};
use crate::error::cause;
use crate::settings::{BootArguments, Init};
use crate::zonepath::Zonepath;
use crate::{Profile, RESTARTER_SOCKET, Result, ZoneStatus};

#[derive(Debug, thiserror::Error)]
enum LxRefusal {
    #[error("an lx zone needs a directory, tar archive or OCI image layout: install -s PATH")]
    NoImage,
    #[error("the zonepath is inside the directory that is to be copied")]
    ZonepathInImage,
    #[error("an lx zone has no restarter to apply {0}")]
    Profile(String),
    #[error("an lx zone has no repository of its own")]
    NoRepository,
    #[error("zone '{0}' is an lx zone that runs no svc-startd; use zlogin and its own commands")]
    NoRestarter(ZoneName),
}
cause!(LxRefusal, refused);

#[derive(Clone, Copy)]
pub(super) struct Lx;

impl Brand for Lx {
    fn names(&self) -> &'static [&'static str] {
        &["lx"]
    }

    fn open_source(&self, source: Option<&Path>, zonepath: &Zonepath) -> Result<Box<dyn Source>> {
        let source = source.ok_or(LxRefusal::NoImage)?;
        let image = Image::open(source)?;
        if (source.canonicalize()).is_ok_and(|it| zonepath.path().starts_with(it)) {
            return Err(LxRefusal::ZonepathInImage.into());
        }
        Ok(Box::new(image))
    }

    fn check_profile(&self, _: &Root, profile: &Profile) -> Result<()> {
        Err(LxRefusal::Profile(profile.name.clone()).into())
    }

    fn init(&self, arguments: BootArguments) -> Result<Init> {
        Ok(arguments.for_program())
    }

    fn idle_init(&self, purpose: Purpose) -> Result<Init> {
        if purpose == Purpose::Repository {
            return Err(LxRefusal::NoRepository.into());
        }
        Ok(Init::Program {
            path: Some("/bin/sh".into()),
            arguments: Vec::new(),
        })
    }

    fn has_restarter(&self) -> bool {
        false
    }

    /// An image may bring a restarter of ours.
    fn check_services(&self, status: &ZoneStatus) -> Result<()> {
        let files = status.record.as_ref().and_then(|it| self.files(it).ok());
        match files.is_some_and(|it| it.find(RESTARTER_SOCKET).is_err()) {
            true => Err(LxRefusal::NoRestarter(status.zone.name.clone()).into()),
            false => Ok(()),
        }
    }

    fn has_getty(&self) -> bool {
        true
    }
}

impl Container for Lx {
    const LEAST_MEMORY: u64 = 512 << 10;
}
