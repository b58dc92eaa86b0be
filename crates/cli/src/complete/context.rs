//! Following an unfinished command line through a command's definition.

use clap::builder::StyledStr;
use clap::{Arg, ArgAction, Command, ValueHint};

use super::Offer;

/// The argument that is being typed, and what came before it.
#[derive(Debug, Default)]
pub struct CompletionContext {
    /// The subcommand's name; empty if there is none.
    pub subcommand: String,
    /// The argument's id in the definition.
    pub argument: String,
    /// What has been typed of its value; in a list with commas, of the last item.
    pub word: String,
    given: Vec<(String, String)>,
}

impl CompletionContext {
    /// The earlier values of the argument with this id. A flag has an empty one for each use.
    pub fn values(&self, id: &str) -> impl Iterator<Item = &str> {
        let uses = self.given.iter().filter(move |(given, _)| given == id);
        uses.map(|(_, value)| value.as_str())
    }

    /// The last of those.
    pub fn value(&self, id: &str) -> Option<&str> {
        self.values(id).last()
    }

    /// The argument that `last` belongs to, and what the definition alone offers for it.
    pub(super) fn find(
        command: &Command,
        finished: &[String],
        last: &str,
    ) -> (CompletionContext, Vec<Offer>) {
        let mut parser = LineParser::at(command, CompletionContext::default());
        for word in finished {
            parser = parser.step(word);
        }
        parser.finish(last)
    }
}

struct LineParser<'c> {
    command: &'c Command,
    context: CompletionContext,
    /// The option whose value comes next.
    pending: Option<&'c Arg>,
    operands: usize,
    options_ended: bool,
}

fn repeats(argument: &Arg) -> bool {
    matches!(argument.get_action(), ArgAction::Append)
        || argument
            .get_num_args()
            .is_some_and(|count| count.max_values() > 1)
}

fn about(help: Option<&StyledStr>) -> String {
    help.map(ToString::to_string).unwrap_or_default()
}

impl<'c> LineParser<'c> {
    fn at(command: &'c Command, context: CompletionContext) -> LineParser<'c> {
        LineParser {
            command,
            context,
            pending: None,
            operands: 0,
            options_ended: false,
        }
    }

    fn step(mut self, word: &str) -> LineParser<'c> {
        if let Some(option) = self.pending.take() {
            self.record(option, word);
        } else if word == "--" && !self.options_ended {
            self.options_ended = true;
        } else if self.is_option(word) {
            match self.options(word) {
                Some((option, None)) => self.pending = Some(option),
                Some((option, Some(value))) => self.record(option, value),
                None => {}
            }
        } else if let Some(subcommand) = self.command.find_subcommand(word) {
            if self.context.subcommand.is_empty() {
                self.context.subcommand = word.to_owned();
            }
            return LineParser::at(subcommand, self.context);
        } else {
            if let Some(operand) = self.operand() {
                self.record(operand, word);
                self.options_ended |= operand.is_trailing_var_arg_set();
            }
            self.operands += 1;
        }
        self
    }

    fn finish(mut self, word: &str) -> (CompletionContext, Vec<Offer>) {
        self.context.word = word.to_owned();
        if let Some(option) = self.pending {
            return self.fill(option, word);
        }
        if self.is_option(word) {
            return match self.options(word) {
                Some((option, Some(value))) => self.fill(option, value),
                _ => {
                    let names = self.option_names();
                    (self.context, names)
                }
            };
        }
        if let Some(operand) = self.operand() {
            return self.fill(operand, word);
        }
        let mut offers = Vec::new();
        if self.operands == 0 {
            let shown = self
                .command
                .get_subcommands()
                .filter(|it| !it.is_hide_set());
            offers.extend(shown.map(|it| Offer::described(it.get_name(), about(it.get_about()))));
        }
        (self.context, offers)
    }

    fn fill(mut self, argument: &Arg, value: &str) -> (CompletionContext, Vec<Offer>) {
        let names = argument.get_value_names().unwrap_or_default();
        let is_list =
            argument.get_value_delimiter().is_some() || names.iter().any(|it| it.contains("[,"));
        let item = value.rsplit_once(',').filter(|_| is_list);
        self.context.word = item.map_or(value, |(_, last)| last).to_owned();
        self.context.argument = argument.get_id().to_string();
        let mut choices = argument.get_possible_values();
        choices.retain(|choice| !choice.is_hide_set() && !argument.is_hide_set());
        let mut offers = Offer::words(choices.iter().map(|choice| choice.get_name()));
        if matches!(
            argument.get_value_hint(),
            ValueHint::AnyPath | ValueHint::FilePath | ValueHint::DirPath
        ) {
            offers.push(Offer::Files);
        }
        (self.context, offers)
    }

    fn record(&mut self, argument: &Arg, value: &str) {
        self.context
            .given
            .push((argument.get_id().to_string(), value.to_owned()));
    }

    fn is_option(&self, word: &str) -> bool {
        !self.options_ended && word.starts_with('-')
    }

    fn operand(&self) -> Option<&'c Arg> {
        let last = self
            .command
            .get_positionals()
            .last()
            .filter(|it| repeats(it));
        self.command.get_positionals().nth(self.operands).or(last)
    }

    /// Records the flags in a word. If it ends in an option that takes a value, gives that option,
    /// and the value if that is part of the word.
    fn options<'w>(&mut self, word: &'w str) -> Option<(&'c Arg, Option<&'w str>)> {
        let all = || self.command.get_arguments();
        let mut named = Vec::new();
        if let Some(long) = word.strip_prefix("--") {
            let (name, value) = long
                .split_once('=')
                .map_or((long, None), |(name, value)| (name, Some(value)));
            named.push((all().find(|it| it.get_long() == Some(name))?, value));
        } else {
            for (at, letter) in word.char_indices().skip(1) {
                let is_it = |it: &&Arg| {
                    it.get_short_and_visible_aliases()
                        .is_some_and(|it| it.contains(&letter))
                };
                let rest = Some(&word[at + letter.len_utf8()..]).filter(|rest| !rest.is_empty());
                named.extend(all().find(is_it).map(|option| (option, rest)));
            }
        }
        for (option, value) in named {
            if option.get_action().takes_values() {
                return Some((option, value));
            }
            self.record(option, "");
        }
        None
    }

    fn option_names(&self) -> Vec<Offer> {
        let mut offers = Vec::new();
        for option in self.command.get_arguments().filter(|it| !it.is_hide_set()) {
            let short = option
                .get_short()
                .filter(char::is_ascii_alphanumeric)
                .map(|it| format!("-{it}"));
            let names = short
                .into_iter()
                .chain(option.get_long().map(|it| format!("--{it}")));
            offers.extend(names.map(|name| Offer::described(name, about(option.get_help()))));
        }
        offers
    }
}
