//! RAD's interface documents and patterns.

#![no_main]

use adr::{Api, Name, Pattern, Syntax};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Writing the page visits every type that the document mentions.
    if let Ok(api) = Api::parse(bytes) {
        assert!(!api.manual().is_empty());
    }
    let Ok(text) = str::from_utf8(bytes) else {
        return;
    };
    let name = Name::new("org.example", "Thing").with("name", text);
    for syntax in [Syntax::Glob, Syntax::Regex] {
        let _ = Pattern::parse(text, syntax).map(|pattern| pattern.matches(&name));
    }
});
