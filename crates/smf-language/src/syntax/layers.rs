//! The argument of `-l`.

use smf_model::Layer;

use super::Command;
use crate::error::{Error, Result, guess};

/// What `-l` asks for.
#[derive(Default)]
pub(crate) struct Layers {
    pub(crate) named: Vec<Layer>,
    pub(crate) current: bool,
    pub(crate) all: bool,
}

impl Layers {
    pub(crate) fn words() -> impl Iterator<Item = &'static str> {
        Layer::ALL
            .iter()
            .map(|it| it.as_str())
            .chain(["current", "all"])
    }

    pub(crate) fn of(command: &Command) -> Result<Option<Layers>> {
        let mut layers = Layers::default();
        for word in command.flags.values("-l").flat_map(|list| list.split(',')) {
            match (word, word.parse()) {
                ("current", _) => layers.current = true,
                ("all", _) => layers.all = true,
                (_, Ok(layer)) => layers.named.push(layer),
                (_, Err(error)) => {
                    return Err(Error::syntax(error).with_guess(guess(word, Layers::words())));
                }
            }
        }
        Ok(command.flags.has("-l").then_some(layers))
    }
}
