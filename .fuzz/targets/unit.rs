//! systemd units: one that is converted gives a valid manifest.

#![no_main]

use smf_convert::{Settings, from_systemd_unit};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = sundog_fuzz::file("web@blue.service", bytes);
    if let Ok(conversion) = from_systemd_unit(&path, &Settings::default()) {
        conversion.to_xml().unwrap();
    }
});
