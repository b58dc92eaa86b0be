//! zonename: print the name of the current zone.

use sundog_commands::zonename;
use sundog_root::Root;
use zone_config::ZoneName;

fn main() -> std::process::ExitCode {
    sundog_cli::run(zonename::command(), |arguments, console| {
        let root = Root::from_environment()?;
        match arguments.get_flag("ip-type") {
            true => console.line(zone_config::own_identity(&root).1),
            false => console.line(ZoneName::current(&root)?),
        }
        Ok(0)
    })
}
