//! Long scripts, whose edits are committed many at a time.

use crate::shop;

#[test]
fn all_that_comes_before_a_failure_stands() {
    shop().transcript(
        r#"
$ { echo select site/shop; seq 1200 | sed 's|.*|addpropvalue config/list count: &|'; echo 'addpropvalue config/list x'; echo 'delprop config/list'; } >script
$ svccfg -f script 2>&1 | head -1; svcprop -c -p config/list site/shop | wc -w
svccfg (script, line 1202): [..]
1200
$ { echo select site/shop; seq 100 | sed 's|.*|add i&|'; echo exit; echo add never; } | svccfg; svccfg -s site/shop list | grep -c '^i[0-9]\|never'
100
$ { echo select site/shop; seq 100 | sed 's|.*|setprop config/p& = count: &|'; } | svccfg; svcprop -c -p config/p100 site/shop
100"#,
    );
}

#[test]
fn a_value_that_meets_a_token_is_warned_of_late_in_a_script() {
    shop().transcript(
        r#"
$ { echo select site/shop; seq 50 | sed 's|.*|setprop config/p& = astring: a*|'; echo 'setprop start/exec = "echo %{config/word}"'; } >script
$ printf 'setprop config/%s = astring: b*\n' other word >>script; svccfg -f script 2>&1 | grep -c 'start/exec.*config/word'
1"#,
    );
}
