//! What `create` starts from.

use std::path::{Path, PathBuf};

use sundog_root::Root;

use crate::generated::random;
use crate::{Config, Error, Item, Store, ZoneName, xml};

/// The template of a plain `create`.
pub const DEFAULT_TEMPLATE: &str = "SYSdefault";

const DETACHED: &str = "SUNWdetached.xml";

const NATIVE: &str = r#"<zone brand="solaris">
    <anet linkname="net0" configure-allowed-address="true"/>
</zone>"#;

const KERNEL: &str = r#"<zone brand="solaris-kz" hostid="HOSTID">
    <anet configure-allowed-address="true"/>
    <device storage="dev:/dev/zvol/dsk/%{global-rootzpool}/VARSHARE/zones/%{zonename}/disk%{id}"
        bootpri="0"/>
    <virtual-cpu ncpus="CPUS"/>
    <capped-memory physical="MEMORY" pagesize-policy="largest-available"/>
</zone>"#;

/// Each of these has a template of its own name, and the same behind `OMNI`.
const BRANDS: [&str; 9] = [
    "bhyve", "emu", "illumos", "ipkg", "kvm", "lipkg", "lx", "pkgsrc", "sparse",
];

/// A built-in template: its name, and how to write it as XML.
type Template = (&'static str, fn() -> String);

const TEMPLATES: [Template; 10] = [
    (DEFAULT_TEMPLATE, || NATIVE.to_owned()),
    ("SYSsolaris", || NATIVE.to_owned()),
    ("SYSsolaris10", || NATIVE.replace("solaris", "solaris10")),
    ("SYSblank", || bare("solaris", "exclusive")),
    ("SYSdefault-shared-ip", || bare("solaris", "shared")),
    ("SYSsolaris-kz", || kernel("4", "4G")),
    ("SYSsolaris-kz-minimal", || kernel("1", "2G")),
    ("SUNWdefault", || bare("ipkg", "shared")),
    ("SUNWblank", || bare("ipkg", "shared")),
    ("SUNWipkg", || bare("ipkg", "exclusive")),
];

/// Where a new configuration comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConfigSource {
    /// The default template.
    Default,
    /// Nothing but the default brand.
    Blank,
    /// A zone, `NAME.xml` in `etc/zones` or a built-in template, whichever is found first; or the
    /// path of a zone XML file.
    Template(String),
    /// The zonepath of a detached zone.
    Detached(PathBuf),
}

/// The names of the built-in templates.
pub fn template_names() -> impl Iterator<Item = &'static str> {
    TEMPLATES.iter().map(|(name, _)| *name).chain(BRANDS)
}

fn bare(brand: &str, ip_type: &str) -> String {
    format!(r#"<zone brand="{brand}" ip-type="{ip_type}"/>"#)
}

fn kernel(cpus: &str, memory: &str) -> String {
    let hostid = format!("{:#x}", random() >> 33);
    let text = KERNEL.replace("HOSTID", &hostid);
    text.replace("CPUS", cpus).replace("MEMORY", memory)
}

pub(crate) fn blank(name: Option<&ZoneName>) -> Config {
    let mut config = Config::empty(name);
    if !config.is_global_zone() {
        let mut global = config.global().clone();
        global.keep("brand", vec!["solaris".into()]);
        config.put(global);
    }
    config
}

/// A configuration for the zone `name`, and what of the source it leaves out.
pub(crate) fn instantiate(
    source: &ConfigSource,
    name: Option<&ZoneName>,
    store: &Store,
) -> Result<(Config, Vec<String>), Error> {
    let global = name.is_some_and(ZoneName::is_global);
    let (mut config, left_out) = match source {
        ConfigSource::Blank => (blank(name), Vec::new()),
        _ if global => {
            let message = "The global zone takes no template; use 'create -b'.";
            return Err(Error::Invalid(message.to_owned()));
        }
        ConfigSource::Default => named(DEFAULT_TEMPLATE, store)?,
        ConfigSource::Template(template) => named(template, store)?,
        ConfigSource::Detached(zonepath) => detached(zonepath, store.root())?,
    };
    config.set_name(name);
    Ok((config, left_out))
}

fn named(template: &str, store: &Store) -> Result<(Config, Vec<String>), Error> {
    let zone = template
        .parse()
        .ok()
        .filter(|it: &ZoneName| !it.is_global());
    if let Some(zone) = zone.map(|name| store.load(&name)).transpose()?.flatten() {
        return Ok((zone.config, Vec::new()));
    }
    if template.contains('/') || template.ends_with(".xml") {
        return xml::read(Path::new(template));
    }
    let file = store.directory().join(format!("{template}.xml"));
    if file.exists() {
        return xml::read(&file);
    }
    let brand = template.strip_prefix("OMNI").unwrap_or(template);
    let text = match TEMPLATES.iter().find(|(name, _)| *name == template) {
        Some((_, write)) => write(),
        None if BRANDS.contains(&brand) => bare(brand, "exclusive"),
        None => return Err(Error::NoSuchZone(template.to_owned())),
    };
    xml::parse(&text, template)
}

/// `zonepath` is taken as zonepaths are, beneath the root, unless it is the directory's real path.
fn detached(zonepath: &Path, root: &Root) -> Result<(Config, Vec<String>), Error> {
    let name = zonepath.to_string_lossy();
    if zonepath.is_file() || name.ends_with(".uar") || name.contains("://") {
        return Err(Error::Archive);
    }
    let rooted = root.join(zonepath);
    let is_real = zonepath.is_relative() || !rooted.exists() && zonepath.exists();
    let directory = if is_real { zonepath } else { &rooted };
    let (mut config, mut left_out) = xml::read(&directory.join(DETACHED))?;
    let real = directory
        .canonicalize()
        .map_err(Error::io("resolve", directory))?;
    let top = root.path().canonicalize().unwrap_or(root.path().into());
    let zonepath = match real.strip_prefix(&top) {
        Ok(inside) => Path::new("/").join(inside),
        Err(_) => {
            left_out.push(format!(
                "{} is outside {}, beneath which attach will look for it",
                real.display(),
                top.display()
            ));
            real
        }
    };
    let mut global = config.global().clone();
    global.set(
        "zonepath",
        &[Item::Text(zonepath.to_string_lossy().replace('%', "%%"))],
    )?;
    config.put(global);
    Ok((config, left_out))
}
