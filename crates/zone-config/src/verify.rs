//! The conditions on a whole configuration. They wait for `verify` or `commit`, because command
//! files add resources before they set the properties that make them valid.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use sundog_text::glob_matches;

use crate::siblings::{Siblings, link_name};
use crate::{Config, Error, Resource, alias, rules};

/// The least swap that leaves the host able to run.
const GLOBAL_SWAP: u64 = 100 << 20;

impl Config {
    /// Checks everything that does not depend on the host.
    pub fn verify(&self) -> Result<(), Error> {
        let mut faults = Vec::from_iter(rules::broken_rules(self.global()));
        self.check_resources(self.global(), &mut faults);
        self.check_processors(&mut faults);
        self.check_network(&mut faults);
        self.check_brand(&mut faults);
        self.check_datasets(&mut faults);
        self.check_dependencies(&mut faults);
        if faults.is_empty() {
            return Ok(());
        }
        let zone = self.name().unwrap_or("configuration").to_owned();
        Err(Error::Unverified { zone, faults })
    }

    /// The settings that are valid but will have no effect.
    pub fn warnings(&self) -> Vec<String> {
        let ignored = self.links().filter(|link| {
            link.has("defrouter")
                && link.items("configure-allowed-address") == ["false".into()]
                && !self.is_shared_ip()
        });
        let warning = |link: &Resource| {
            let kind = link.kind().name;
            format!("{kind}: defrouter is ignored because configure-allowed-address is false")
        };
        ignored.map(warning).collect()
    }

    /// The settings that may hide one another once the zone runs.
    pub fn overlaps(&self) -> Vec<String> {
        let (mut found, patterns) = (Vec::new(), self.texts("device", "match"));
        for dataset in self.global().all("dataset") {
            let name = self.text(dataset, "name").unwrap_or_default();
            let last = name.rsplit('/').next().unwrap_or_default();
            let alias = dataset.text("alias").unwrap_or_else(|| last.to_owned());
            found.extend(patterns.iter().filter(|it| reaches_volumes(it, &alias)).map(|pattern| {
                format!("device: {pattern} may hide volumes of the dataset {name}, seen as {alias}")
            }));
        }
        for fs in self.global().all("fs") {
            let dir = fs.text("dir").unwrap_or_default();
            let beneath = |top: &&str| is_descendant(&dir, top);
            let top = ["/var", "/export"].into_iter().find(beneath);
            if let Some(top) = top.filter(|_| fs.items("type") == ["lofs".into()]) {
                found.push(format!(
                    "fs: {dir} is hidden if the zone mounts its own {top}"
                ));
            }
        }
        found
    }

    fn check_resources(&self, parent: &Resource, faults: &mut Vec<String>) {
        let mut earlier = Siblings::default();
        for resource in parent.children() {
            let kind = resource.kind().name;
            let own = rules::faults(resource).into_iter();
            faults.extend(own.map(|fault| format!("{kind}: {fault}")));
            faults.extend(earlier.clash(self, resource));
            earlier.insert(self, resource);
            self.check_resources(resource, faults);
        }
    }

    fn check_processors(&self, faults: &mut Vec<String>) {
        let global = self.global();
        let controlled = |rctl| alias::find_rctl(global, rctl).is_some();
        if global.all("dedicated-cpu").next().is_some() {
            let rivals = [
                (global.has("pool"), "pool"),
                (controlled("zone.cpu-shares"), "cpu-shares"),
                (controlled("zone.cpu-cap"), "capped-cpu"),
            ];
            let rivals = rivals.iter().filter(|(present, _)| *present);
            faults.extend(rivals.map(|(_, it)| format!("{it} and dedicated-cpu are incompatible")));
        }
        if let Some(class) = global.text("scheduling-class")
            && class != "FSS"
            && controlled("zone.cpu-shares")
        {
            faults.push(format!(
                "cpu-shares and scheduling-class {class} are incompatible; shares need FSS"
            ));
        }
    }

    fn check_network(&self, faults: &mut Vec<String>) {
        let shared = self.is_shared_ip();
        let mut names = HashMap::new();
        for link in self.links() {
            let kind = link.kind().name;
            let mut refuse = |broken: bool, why: &str| {
                faults.extend(broken.then(|| format!("{kind}: {why}")));
            };
            if shared && link.is("anet") {
                refuse(
                    true,
                    "cannot be used with a shared IP type; 'remove anet' or set ip-type=exclusive",
                );
            } else if shared {
                refuse(!link.has("address"), "address not specified");
                refuse(
                    link.has("allowed-address"),
                    "allowed-address cannot be specified for a shared IP type",
                );
            } else if link.has("address") {
                refuse(
                    true,
                    "address cannot be specified for an exclusive IP type; use allowed-address, or set ip-type=shared",
                );
            } else {
                refuse(
                    link.has("defrouter") && !link.has("allowed-address"),
                    "defrouter needs allowed-address for an exclusive IP type",
                );
            }
            if let Some(name) = link_name(self, link) {
                let clash = names
                    .insert(name.clone(), kind)
                    .is_some_and(|it| it != kind);
                refuse(
                    clash,
                    &format!("linkname '{name}' is also the physical of a net resource"),
                );
            }
        }
    }

    fn check_brand(&self, faults: &mut Vec<String>) {
        let global = self.global();
        let mut refuse = |broken: bool, why: &str| faults.extend(broken.then(|| why.to_owned()));
        let any = |kind, property| global.all(kind).any(|resource| resource.has(property));
        if self.is_kernel_zone() {
            let counts = self.texts("dedicated-cpu", "ncpus");
            refuse(
                any("device", "match"),
                "device: a solaris-kz zone takes storage, not match",
            );
            refuse(
                counts.iter().any(|count| count.contains('-')),
                "dedicated-cpu: ncpus cannot be a range in a solaris-kz zone",
            );
            return;
        }
        refuse(any("anet", "iov"), "anet: iov needs the solaris-kz brand");
        refuse(any("anet", "lro"), "anet: lro needs the solaris-kz brand");
        if self.is_global_zone() {
            let mut swap = global
                .all("capped-memory")
                .filter_map(|it| it.number("swap"));
            refuse(
                swap.any(|bytes| bytes < GLOBAL_SWAP),
                "capped-memory: swap must be at least 100M for the global zone",
            );
        } else {
            refuse(
                global.items("file-mac-profile") == ["dynamic-zones".into()],
                "file-mac-profile: dynamic-zones is only for the global zone and kernel zones",
            );
        }
    }

    fn check_datasets(&self, faults: &mut Vec<String>) {
        let datasets = self.texts("dataset", "name");
        let zfs = (self.global().all("fs")).filter(|fs| fs.items("type") == ["zfs".into()]);
        let mounted = zfs.filter_map(|fs| Some(("fs", self.text(fs, "special")?)));
        let delegated = datasets.iter().map(|name| ("dataset", name.clone()));
        let known: HashSet<&Path> = datasets.iter().map(Path::new).collect();
        for (kind, name) in delegated.chain(mounted) {
            if let Some(outer) = Path::new(&name)
                .ancestors()
                .skip(1)
                .find(|it| known.contains(it))
            {
                let outer = outer.display();
                faults.push(format!(
                    "{kind}: {name} is a descendant of the delegated dataset {outer}"
                ));
            }
        }
        let aliases: HashSet<_> = self.texts("dataset", "alias").into_iter().collect();
        let pools = self.texts("zpool", "name").into_iter();
        let taken = pools.filter(|pool| aliases.contains(pool));
        faults.extend(taken.map(|pool| format!("zpool: name '{pool}' is also a dataset's alias")));
    }

    fn check_dependencies(&self, faults: &mut Vec<String>) {
        let mut groupings = HashMap::new();
        for dependency in self.global().all("smf-dependency") {
            let grouping = dependency.text("grouping");
            if let Some(name) = dependency.text("name")
                && *groupings.entry(name.clone()).or_insert(grouping.clone()) != grouping
            {
                faults.push(format!(
                    "smf-dependency: those named '{name}' differ in grouping"
                ));
            }
        }
    }

    fn is_shared_ip(&self) -> bool {
        self.global().items("ip-type") == ["shared".into()]
    }

    fn links(&self) -> impl Iterator<Item = &Resource> {
        self.global().all("net").chain(self.global().all("anet"))
    }

    /// The value of one property in each resource of a type.
    fn texts(&self, kind: &str, property: &str) -> Vec<String> {
        let resources = self.global().all(kind);
        resources.filter_map(|it| self.text(it, property)).collect()
    }
}

fn is_descendant(name: &str, ancestor: &str) -> bool {
    Path::new(name) != Path::new(ancestor) && Path::new(name).starts_with(ancestor)
}

/// Whether a device pattern can match something under `/dev/zvol/[r]dsk/<pool>`.
fn reaches_volumes(pattern: &str, pool: &str) -> bool {
    let parts = Vec::from_iter(pattern.split('/'));
    let deep_enough = parts.len() > 4 || pattern.ends_with('*');
    let leads_to = |directory| {
        let mut steps = parts.iter().zip(["", "dev", "zvol", directory, pool]);
        steps.all(|(part, step)| glob_matches(part, step))
    };
    deep_enough && (leads_to("dsk") || leads_to("rdsk"))
}
