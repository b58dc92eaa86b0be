//! `zoneadm list`.

use anyhow::bail;
use clap::ArgMatches;
use serde::Serialize;
use sundog_cli::{Console, FAILURE, Style, UsageError};
use sundog_root::Root;
use zone_config::{Dialect, Store, ZoneName};
use zone_runtime::{LifecycleState, ZoneManager, ZoneStatus};

/// What is listed of one zone, in any layout.
#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Row {
    id: Option<u32>,
    name: String,
    state: String,
    zonepath: String,
    uuid: Option<String>,
    brand: String,
    ip_type: String,
    file_mac_profile: Option<String>,
    /// Whether an immutable zone was booted writable.
    #[serde(skip)]
    writable: Option<bool>,
}

pub(crate) fn run(
    root: &Root,
    target: Option<&ZoneName>,
    options: &ArgMatches,
    console: &mut Console,
) -> anyhow::Result<u8> {
    let flag = |name| options.get_flag(name);
    if flag("parsable") && flag("verbose") {
        bail!(UsageError("list -p and -v are mutually exclusive.".into()));
    }
    let least = match (flag("configured"), flag("installed")) {
        (false, false) => LifecycleState::Ready,
        _ if target.is_some() => bail!(UsageError(
            "list -c and -i cannot be used with -z or -u.".into()
        )),
        (true, _) => LifecycleState::Configured,
        (false, true) => LifecycleState::Incomplete,
    };
    let (zones, dialect) = (ZoneManager::new(root), Dialect::from_environment()?);
    let own = ZoneName::current(root)?;
    let mut status = 0;
    let mut rows = vec![Row::own(root, &own, dialect)];
    match target {
        Some(name) if *name != own => rows = vec![Row::of(&zones.status(name)?)],
        None if own.is_global() => {
            for zone in zones.list()? {
                match zone {
                    Ok(zone) => rows.extend((zone.state >= least).then(|| Row::of(&zone))),
                    // A zone that cannot be read cannot have been booted.
                    Err(_) if least == LifecycleState::Ready => {}
                    Err(error) => {
                        console.warn(format_args!("{:#}", anyhow::Error::from(error)));
                        status = FAILURE;
                    }
                }
            }
        }
        _ => {}
    }
    if let Some(brands) = options.get_many::<String>("brands") {
        rows.retain(|row| brands.clone().any(|brand| *brand == row.brand));
    }
    if flag("json") {
        console.line(serde_json::to_string_pretty(&rows)?);
    } else if flag("states") {
        console.styled(
            Style::Bold,
            &format!("{:16} {:16} AUXILIARY STATE\n", "NAME", "STATUS"),
        );
        rows.iter()
            .for_each(|row| console.line(format_args!("{:16} {}", row.name, row.state)));
    } else if flag("verbose") {
        table(&rows, dialect, console);
    } else {
        let line = |row: Row| {
            if flag("parsable") {
                row.parsable(dialect)
            } else {
                row.name
            }
        };
        rows.into_iter().for_each(|row| console.line(line(row)));
    }
    Ok(status)
}

impl Row {
    fn of(status: &ZoneStatus) -> Row {
        let (zone, config) = (&status.zone, status.config());
        let text = |name| config.text(config.global(), name);
        Row {
            id: status.id,
            name: zone.name.to_string(),
            state: status.state.to_string(),
            zonepath: text("zonepath").unwrap_or_default(),
            uuid: zone.uuid.clone(),
            brand: text("brand").unwrap_or_default(),
            ip_type: text("ip-type").unwrap_or_default(),
            file_mac_profile: text("file-mac-profile"),
            writable: status.is_writable(),
        }
    }

    /// The zone that this runs in. It runs whatever becomes of its stored settings, so a fault in them
    /// hides only the profile.
    fn own(root: &Root, name: &ZoneName, dialect: Dialect) -> Row {
        let stored = Store::new(root).load(name).ok().flatten();
        let profile = stored.and_then(|zone| zone.config.global().text("file-mac-profile"));
        let (id, ip_type) = zone_config::own_identity(root);
        Row {
            id: Some(id),
            name: name.to_string(),
            state: "running".into(),
            zonepath: "/".into(),
            uuid: None,
            brand: match dialect {
                Dialect::Solaris => "solaris".into(),
                Dialect::Illumos => "ipkg".into(),
            },
            ip_type,
            file_mac_profile: profile.or_else(|| name.is_global().then(|| "none".into())),
            writable: None,
        }
    }

    fn id(&self) -> String {
        self.id.map_or("-".into(), |id| id.to_string())
    }

    fn ip(&self) -> &str {
        if self.ip_type == "shared" {
            "shared"
        } else {
            "excl"
        }
    }

    fn parsable(&self, dialect: Dialect) -> String {
        let (id, path) = (self.id(), self.zonepath.replace(':', "\\:"));
        let uuid = self.uuid.as_deref().unwrap_or_default();
        let mut fields = vec![
            &*id,
            &self.name,
            &self.state,
            &path,
            uuid,
            &self.brand,
            self.ip(),
        ];
        if dialect == Dialect::Solaris {
            // How an immutable zone was booted, its profile, and its auxiliary state.
            fields.extend([
                self.writable
                    .map_or("-", |writable| if writable { "W" } else { "R" }),
                self.file_mac_profile.as_deref().unwrap_or_default(),
                "",
            ]);
        }
        fields.join(":")
    }
}

/// Piped, a long value pushes its row along as in the originals. On a terminal the column grows.
fn table(rows: &[Row], dialect: Dialect, console: &mut Console) {
    let mut widths = match dialect {
        Dialect::Solaris => [16, 11, 28, 10, 6],
        Dialect::Illumos => [16, 10, 30, 8, 6],
    };
    let cells = |row: &Row| {
        [&*row.name, &row.state, &row.zonepath, &row.brand, row.ip()].map(str::to_owned)
    };
    if console.is_terminal() {
        for row in rows {
            for (width, cell) in widths.iter_mut().zip(cells(row)) {
                *width = cell.chars().count().max(*width);
            }
        }
    }
    let line = |id: &str, cells: [String; 5]| {
        let padded = cells
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!(" {cell:width$}"));
        format!("{id:>4}{}\n", String::from_iter(padded))
    };
    let headings = ["NAME", "STATUS", "PATH", "BRAND", "IP"].map(str::to_owned);
    console.styled(Style::Bold, &line("ID", headings));
    for row in rows {
        console.text(&line(&row.id(), cells(row)));
    }
}
