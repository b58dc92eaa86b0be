//! svccfg's language: any text can be quoted so that it is read back as one value. Nothing is run.

#![no_main]

use smf_client::Client;
use smf_language::{Interpreter, join_arguments, parse, quote_if_needed};
use sundog_shell::Language;

fn values(command: &str) -> Vec<String> {
    match &parse(command)[..] {
        [Ok(command)] => command.operands()[1..].to_vec(),
        other => panic!("{command}: {other:?}"),
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let lines = 1..=text.split('\n').count();
    for error in parse(text).into_iter().filter_map(Result::err) {
        assert!(lines.contains(&error.line().unwrap()));
    }
    let svccfg = Interpreter::new(Client::connect(&sundog_fuzz::root()));
    let (first, rest) = text.split_at(svccfg.command_length(text));
    assert!(parse(first).len() <= 1);
    assert!(rest.is_empty() || (rest.starts_with('\n') && !svccfg.continues(first)));

    let word = quote_if_needed(text);
    assert_eq!(values(&format!("setprop a/b = ({word})")), [text]);
    // The blank makes a string of what would be a word.
    let spaced = format!(" {text}");
    let string = quote_if_needed(&spaced);
    assert_eq!(
        values(&format!("setprop a/b = astring: {string}")),
        [spaced]
    );
    // A string may also span lines.
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"");
    assert_eq!(values(&format!("setprop a/b = \"{escaped}\"")), [text]);

    // No argument may turn into a second command.
    let words: Vec<&str> = ["setprop"].into_iter().chain(text.split('|')).collect();
    assert_eq!(parse(&join_arguments(&words)).len(), 1);
});
