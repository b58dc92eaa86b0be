//! Service bundles made from svcbundle's settings, and from other supervisors' files.
//!
//! Each source is one module, with one function that gives a [`Conversion`]: [`from_settings`] and
//! [`from_systemd_unit`]. A source fills in a `builder` for each service, and knows nothing of the
//! syntax that bundles are written in. Whatever it cannot carry over as it is becomes a
//! [remark](Conversion::remarks), so nothing is left out in silence. No command in a source is run.
//!
//! ```
//! use smf_convert::{Settings, from_settings};
//!
//! let settings = Settings::parse(["service-name=site/web", "start-method=/bin/true"])?;
//! let conversion = from_settings(&settings)?;
//! assert_eq!(conversion.instances().next().unwrap().as_str(), "svc:/site/web:default");
//! assert!(conversion.to_xml()?.contains("/bin/true"));
//! # Ok::<(), smf_convert::Error>(())
//! ```

mod builder;
mod conversion;
mod error;
mod install;
mod settings;
mod systemd;

pub use conversion::Conversion;
pub use error::Error;
pub use install::{SiteFiles, wait_for_instance};
pub use settings::{SETTINGS, Setting, Settings, from_settings};
pub use systemd::from_systemd_unit;
