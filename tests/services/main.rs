//! Real services under a real `svc-startd`, driven by `svcadm` and seen through `svcs`.

/// Defines a test that runs once with cgroups and once with keepers.
macro_rules! both_ways {
    ($name:ident, |$sandbox:ident, $daemon:pat_param| $body:block) => {
        mod $name {
            use super::*;

            fn run($sandbox: &Sandbox, $daemon: &mut Daemon<'_>) $body

            #[test]
            fn with_cgroups() {
                if sundog_testkit::machine::can_make_cgroups() {
                    let sandbox = Sandbox::new();
                    let mut daemon = Daemon::start(&sandbox, &[]);
                    assert!(daemon.cgroup().is_some(), "the daemon fell back on keepers");
                    run(&sandbox, &mut daemon);
                }
            }

            #[test]
            fn with_keepers() {
                let sandbox = Sandbox::new();
                run(&sandbox, &mut Daemon::start(&sandbox, &["--no-cgroups"]));
            }
        }
    };
}

mod adoption;
mod authorization;
mod confinement;
mod containers;
mod environment;
mod failures;
mod features;
mod fixture;
mod health;
mod hosts;
mod logs;
mod methods;
mod nginx;
mod notifications;
mod patience;
mod periodic;
mod supervision;
mod svcadm;
mod svcs;
mod terminal;
