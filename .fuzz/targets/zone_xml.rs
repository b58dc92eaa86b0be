//! Zone XML: the export of what is read from it reads back.

#![no_main]

use zone_config::{ConfigSession, ConfigSource, Store};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = sundog_fuzz::file("zone.xml", bytes);
    let mut session = ConfigSession::open(Store::new(&sundog_fuzz::root()), None).unwrap();
    match session.create_from(&ConfigSource::Template(path.display().to_string())) {
        Ok(_) => sundog_fuzz::check_export(session.editor().unwrap().config()),
        Err(error) => assert!(error.to_string().contains("zone.xml"), "{error}"),
    }
});
