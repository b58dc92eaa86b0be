//! Entities, which mean what `xmllint --noent` makes of them, and pasted characters.

use crate::{DOCTYPE, listing, manifest, parse};

fn with_entities(declarations: &str, children: &str) -> String {
    let doctype = format!("<!DOCTYPE service_bundle SYSTEM 'a&#38;b' [{declarations}]>");
    manifest(children).replace(DOCTYPE, &doctype)
}

const USE: &str = "<property_group name='g' type='application'>\
    <propval name='p' type='astring' value='&e;'/></property_group>";

#[test]
fn references_in_an_entity_are_replaced_twice() {
    for (declared, meant) in [
        ("a &#38;#38; b", "a & b"),
        ("&#x26;amp;&amp;#38;", "&&#38;"),
        ("a &lt; b &#38;#60; c", "a < b < c"),
        ("&#38;other;", "o"),
        ("a&#10;b&#38;#10;c&#13;d", "a b c d"),
        ("&#34;&#39;&#233;", "\"'\u{e9}"),
    ] {
        let declarations =
            format!("<!-- it's --><!ENTITY other 'o'><!ENTITY e \"{declared}\"><!ENTITY e 'x'>");
        let loaded = parse(with_entities(&declarations, USE)).unwrap();
        let expected = format!("s g (application) p={meant}");
        assert_eq!(listing(&loaded.bundle), expected, "{declared}");
    }
    assert!(parse(with_entities("<!ENTITY e 'a &#38; b'>", USE)).is_err());
    assert!(parse(with_entities("<!ENTITY e 'a &#60; b'>", USE)).is_err());
}

#[test]
fn an_entity_may_spell_out_markup() {
    let declaration = "<!ENTITY e \"&#60;property_group name='g' type='t'/>\">";
    let loaded = parse(with_entities(declaration, "&e;")).unwrap();
    assert_eq!(listing(&loaded.bundle), "s g (t)");
}

#[test]
fn a_reference_that_is_spelled_out_counts_towards_the_limit() {
    let level = |n| {
        format!(
            "<!ENTITY e{n} '{}'>",
            format!("&#38;e{};", n - 1).repeat(10)
        )
    };
    let levels: String = (1..9).map(level).collect();
    let declarations = format!("<!ENTITY e0 'x'>{levels}<!ENTITY e '&e8;'>");
    let refusal = parse(with_entities(&declarations, USE)).unwrap_err();
    assert!(refusal.message.contains("expand to at most"), "{refusal}");
}

#[test]
fn a_fault_at_a_pasted_character_names_it() {
    for (children, name) in [
        ("<instance name=\u{201c}a\u{201d}/>", "U+201C curly quote"),
        ("<instance\u{a0}name='a'/>", "U+00A0 no-break space"),
        ("<instance name='a'\u{a0}/>", "U+00A0 no-break space"),
        ("<instance name\u{a0}='a'/>", "U+00A0 no-break space"),
        ("\u{a0}<single_instance/>", "U+00A0 no-break space"),
        ("<!\u{2013} remark \u{2013}>", "U+2013 en dash"),
    ] {
        let refusal = parse(manifest(children)).unwrap_err();
        assert!(refusal.message.contains(name), "{refusal}");
    }
}
