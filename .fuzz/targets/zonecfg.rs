//! zonecfg's language: an edit that fails changes nothing, and the result's export reads back.

#![no_main]

use zone_config::Editor;
use zone_language::{Statement, complete, continues, statements};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = sundog_text::decode(bytes, None) else {
        return;
    };
    let mut editor = Editor::blank();
    for statement in statements(&text) {
        if let Ok(Statement::Edit { edit, .. }) = statement {
            let before = editor.clone();
            if editor.apply(&edit).is_err() {
                assert!(editor.config() == before.config() && editor.open() == before.open());
            }
        }
    }
    sundog_fuzz::check_export(editor.config());
    continues(&text);
    assert!(text.is_char_boundary(complete(&text, Some(&editor), Vec::new).start));
});
