//! The columns of a listing: their names, widths, contents and order.

use std::borrow::Cow;
use std::cmp::Ordering;

use smf_client::InstanceInfo;
use smf_model::InstanceState;

use crate::format::Clock;

smf_model::word_enum! {
    pub(crate) enum Column: "column" {
        Astate = "ASTATE",
        Ctid = "CTID",
        Desc = "DESC",
        Fmri = "FMRI",
        Inst = "INST",
        Lrun = "LRUN",
        N = "N",
        Nrun = "NRUN",
        Nsta = "NSTA",
        Nstate = "NSTATE",
        S = "S",
        Scope = "SCOPE",
        Sn = "SN",
        Sta = "STA",
        State = "STATE",
        Stime = "STIME",
        Svc = "SVC",
        Zone = "ZONE",
    }
}

/// What a cell depends on besides its instance.
pub(crate) struct CellContext<'a> {
    pub(crate) clock: &'a Clock,
    pub(crate) zone: &'a str,
    /// Whether a transition is marked with `*`, for want of a column that shows it.
    pub(crate) stars: bool,
}

#[warn(clippy::wildcard_enum_match_arm)]
fn letter(state: InstanceState) -> char {
    match state {
        InstanceState::Uninitialized => 'u',
        InstanceState::Offline => '0',
        InstanceState::Online => '1',
        InstanceState::Maintenance => 'm',
        InstanceState::Disabled => 'd',
        InstanceState::Degraded => 'D',
        InstanceState::Incomplete => 'i',
        _ => '?',
    }
}

impl Column {
    pub(crate) fn named(name: &str) -> Option<Column> {
        name.trim().to_ascii_uppercase().parse().ok()
    }

    pub(crate) fn width(self) -> usize {
        match self {
            Column::N => 1,
            Column::S | Column::Sn => 2,
            Column::Sta | Column::Nsta => 4,
            Column::Ctid => 6,
            Column::Stime | Column::Lrun | Column::Nrun => 8,
            Column::Nstate => 13,
            Column::State => 14,
            Column::Zone => 16,
            Column::Inst | Column::Scope | Column::Svc => 20,
            Column::Astate => 23,
            Column::Fmri => 50,
            Column::Desc => 100,
        }
    }

    pub(crate) fn shows_next_state(self) -> bool {
        matches!(self, Column::N | Column::Sn | Column::Nsta | Column::Nstate)
    }

    pub(crate) fn cell<'a>(
        self,
        instance: &'a InstanceInfo,
        context: &CellContext<'a>,
    ) -> Cow<'a, str> {
        let starred = |word: &'a str| match context.stars && instance.next.is_some() {
            true => Cow::Owned(format!("{word}*")),
            false => Cow::Borrowed(word),
        };
        let next_letter = instance.next.map_or('-', letter);
        match self {
            Column::Astate => instance.cause.as_str().into(),
            Column::Ctid => instance
                .contract
                .map_or("-".into(), |id| id.to_string().into()),
            Column::Desc => instance
                .common_name
                .as_ref()
                .map_or("-".into(), |name| name.replace('\n', " ").into()),
            Column::Fmri => instance.fmri.as_str().into(),
            Column::Inst => instance.fmri.name().into(),
            Column::Lrun => context.clock.of_run(instance.last_run).into(),
            Column::N => next_letter.to_string().into(),
            Column::Nrun => context.clock.of_run(instance.next_run).into(),
            Column::Nsta => instance
                .next
                .map_or("-", InstanceState::abbreviation)
                .into(),
            Column::Nstate => instance.next.map_or("-", InstanceState::as_str).into(),
            Column::S => format!("{}{}", letter(instance.state), starred("")).into(),
            Column::Scope => "localhost".into(),
            Column::Sn => format!("{}{next_letter}", letter(instance.state)).into(),
            Column::Sta => starred(instance.state.abbreviation()),
            Column::State => starred(instance.state.as_str()),
            Column::Stime => context.clock.short(instance.since).into(),
            Column::Svc => instance.fmri.service_name().into(),
            Column::Zone => instance.zone.as_deref().unwrap_or(context.zone).into(),
        }
    }

    pub(crate) fn compare(self, a: &InstanceInfo, b: &InstanceInfo) -> Ordering {
        match self {
            Column::Astate => a.cause.as_str().cmp(b.cause.as_str()),
            Column::Ctid => a.contract.cmp(&b.contract),
            Column::Desc => a.common_name.cmp(&b.common_name),
            Column::Fmri => a.fmri.cmp(&b.fmri),
            Column::Inst => a.fmri.name().cmp(b.fmri.name()),
            Column::Lrun => a.last_run.cmp(&b.last_run),
            Column::Nrun => a.next_run.cmp(&b.next_run),
            Column::N | Column::Nsta | Column::Nstate => a.next.cmp(&b.next),
            Column::S | Column::Sta | Column::State => a.state.cmp(&b.state),
            Column::Sn => (a.state, a.next).cmp(&(b.state, b.next)),
            Column::Stime => a.since.cmp(&b.since),
            Column::Svc => a.fmri.service_name().cmp(b.fmri.service_name()),
            Column::Scope => Ordering::Equal,
            Column::Zone => a.zone.cmp(&b.zone),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_help_lists_exactly_the_columns() {
        let help = sundog_commands::svcs::command()
            .get_after_help()
            .unwrap()
            .to_string();
        let listed: Vec<&str> = help
            .lines()
            .skip(1)
            .filter_map(|line| line.split_whitespace().next())
            .collect();
        assert_eq!(
            listed,
            Column::ALL
                .iter()
                .map(|column| column.as_str())
                .collect::<Vec<_>>()
        );
    }
}
