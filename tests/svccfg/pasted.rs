//! Commands that were pasted from a web page or a word processor.

use crate::shop;

#[test]
fn a_dash_in_place_of_a_hyphen_changes_nothing() {
    shop().transcript(
        "
$ svcadm enable site/shop:default; svcadm disable \u{2013}t site/shop:default 2>&1 | head -1
svcadm: \"<U+2013 en dash>t\" is not an option; type -t with a plain hyphen
$ svccfg delete \u{2212}f site/shop 2>&1 | head -1
svccfg: delete: illegal option <U+2212 minus sign>f
$ svcprop -c -p general/enabled site/shop:default
true
$ svccfg -s site/shop setprop config/remark = astring: \u{2013}t; svcprop -c -p config/remark site/shop
\u{2013}t",
    );
}

#[test]
fn a_no_break_space_is_a_blank_and_a_curly_quote_is_named() {
    let sandbox = shop();
    sandbox.write(
        "script",
        "\u{a0}select\u{a0}site/shop\nsetprop config/a = astring:\u{a0}b # \u{201c}c\u{201d}\n\
         setprop config/d = astring: \u{201c}e\u{201d}\n",
    );
    sandbox.transcript(
        "
$ svccfg -f script; svcprop -c -p config/a site/shop
b
! svccfg: script:3: warning: <U+201C curly quote> quotes nothing and is part of its word; type \" in its place",
    );
}
