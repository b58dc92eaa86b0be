//! The versions that an item has in the layers.

use smf_model::Layer;
use smf_repository::Setting;

/// The layers that are the site's own, and not the vendor's.
pub(crate) const LOCAL_LAYERS: [Layer; 5] = [
    Layer::EnterpriseProfile,
    Layer::SiteProfile,
    Layer::NodeProfile,
    Layer::SysconfigProfile,
    Layer::Admin,
];

/// The versions of each item, lowest first.
pub(crate) fn by_item(rows: &[Setting]) -> impl Iterator<Item = &[Setting]> {
    rows.chunk_by(|a, b| (&a.entity, &a.item) == (&b.entity, &b.item))
}

/// The highest version, unless it is masked.
pub(crate) fn visible(versions: &[Setting]) -> Option<&Setting> {
    versions.last().filter(|row| row.masked.is_none())
}
