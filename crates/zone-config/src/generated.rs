//! Values that are chosen for a resource that leaves them out. Once chosen they are ordinary values,
//! so they stay put when other resources come and go.

use std::hash::{BuildHasher, RandomState};

use crate::siblings::Siblings;
use crate::token::Token;
use crate::{Config, Item, Resource};

/// Chooses what `resource` lacks, from what its `siblings` have left.
pub(crate) fn fill_in(config: &Config, siblings: &mut Siblings, resource: &mut Resource) {
    if !resource.has("id") && needs_id(config, resource) {
        resource.keep("id", vec![siblings.free_id(resource)]);
    }
    if resource.is("anet") && !resource.has("linkname") && !config.is_kernel_zone() {
        resource.keep("linkname", vec![siblings.free_link_name()]);
    }
    if resource.is("npiv") && !resource.has("virtual-port-wwn") {
        // The leading 0xc marks a locally assigned name.
        let name = format!("c{:015x}", random() >> 4);
        resource.keep("virtual-port-wwn", vec![Item::Text(name)]);
    }
}

fn needs_id(config: &Config, resource: &Resource) -> bool {
    let uses_token = resource.kind().properties.iter().any(|property| {
        let mut texts = resource.explicit(property).iter().filter_map(Item::as_text);
        property.tokens.contains(&Token::Id) && texts.any(|it| it.contains(Token::Id.spelling()))
    });
    match resource.kind().name {
        "net" | "anet" | "device" => uses_token || config.is_kernel_zone(),
        _ => resource.kind().find_property("id").is_some(),
    }
}

/// A number that differs between zones and hosts. It is no secret.
pub(crate) fn random() -> u64 {
    RandomState::new().hash_one(())
}
