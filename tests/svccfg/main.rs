//! svccfg, end to end. No restarter runs unless a test says so.

mod bundles;
mod changes;
mod checks;
mod corpus;
mod daemon;
mod examples;
mod json;
mod language;
mod layers;
mod pasted;
mod properties;
mod scripts;
mod storage;
mod terminal;
mod values;

use sundog_testkit::Sandbox;

const SHOP: &str = include_str!("shop.xml");

/// A sandbox in which a standard directory has delivered `site/shop`. A copy of its manifest is
/// `shop.xml`, and `$SITE` and `$PROFILE` are the directories of local manifests and of profiles.
fn shop() -> Sandbox {
    let mut sandbox = Sandbox::new();
    sandbox.set_variable("SITE", "root/lib/svc/manifest/site");
    sandbox.set_variable("PROFILE", "root/etc/svc/profile");
    sandbox.write("shop.xml", SHOP);
    sandbox.write("root/lib/svc/manifest/site/shop.xml", SHOP);
    sandbox.ok("svccfg import $SITE/shop.xml");
    sandbox
}

/// A bundle of one service.
fn bundle(kind: &str, service: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE service_bundle SYSTEM '/usr/share/lib/xml/dtd/service_bundle.dtd.1'>
<service_bundle type='{kind}' name='test'>
<service name='{service}' type='service' version='1'>
{body}
</service></service_bundle>\n"
    )
}

/// A profile that sets the shop's port, and leaves the types out.
fn port_profile(port: &str) -> String {
    let body = format!(
        "<property_group name='config'><propval name='port' value='{port}'/></property_group>"
    );
    bundle("profile", "site/shop", &body)
}
