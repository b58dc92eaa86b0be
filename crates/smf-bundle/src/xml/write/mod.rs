//! From a [`Bundle`] to text.
//!
//! A group is written as its own element (`dependency`, `exec_method` and so on) only if reading
//! that element gives back exactly that group. Any other is a plain `property_group`.

mod elements;
mod entity;
mod remaining;
mod tag;

use std::collections::HashMap;

use self::tag::Tag;
use crate::{Bundle, Declaration};

const HEAD: &str = "<?xml version='1.0'?>
<!DOCTYPE service_bundle SYSTEM '/usr/share/lib/xml/dtd/service_bundle.dtd.1'>
";

/// The document for a bundle. An instance needs no declaration of its service beside it.
pub fn write(bundle: &Bundle) -> String {
    write_versioned(bundle, 0)
}

/// Like [`write`], with a `version` for the services, which no repository keeps.
pub fn write_versioned(bundle: &Bundle, version: u32) -> String {
    let mut families: Vec<Vec<&Declaration>> = Vec::new();
    let mut positions = HashMap::new();
    for declaration in &bundle.entities {
        let position = *positions
            .entry(declaration.entity.service_str())
            .or_insert(families.len());
        if position == families.len() {
            families.push(Vec::new());
        }
        families[position].push(declaration);
    }
    let services = families
        .iter()
        .map(|family| entity::service(family, bundle.kind, version));
    let top = Tag::new("service_bundle")
        .with("type", bundle.kind.as_str())
        .with("name", &bundle.name);
    let mut text = HEAD.to_owned();
    top.holding(services).render(0, &mut text);
    text
}
