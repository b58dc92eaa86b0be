//! `--blame`: what each start took, and which starts the last one waited for.

use smf_model::Time;
use sundog_cli::Style;

use crate::Svcs;

fn seconds(from: Time, to: Time) -> String {
    format!("{:8.3}s", (to.as_nanos() - from.as_nanos()) as f64 / 1e9)
}

pub(crate) fn starts(svcs: &mut Svcs<'_>) -> anyhow::Result<()> {
    let (diagnosis, console) = (svcs.diagnose()?, &mut *svcs.console);
    console.styled(Style::Bold, "     TOOK FMRI\n");
    for start in diagnosis.starts() {
        let took = seconds(start.begun, start.online);
        console.line(format_args!("{took} {}", start.instance.fmri));
    }
    let path = diagnosis.critical_path();
    if !path.is_empty() {
        console.styled(Style::Bold, "\nCritical path:\n    BEGAN      TOOK FMRI\n");
    }
    for start in &path {
        let began = seconds(path[0].begun, start.begun);
        let took = seconds(start.begun, start.online);
        console.line(format_args!("{began} {took} {}", start.instance.fmri));
    }
    Ok(())
}
