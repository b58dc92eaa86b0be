//! Ten times the instances, side by side and in one chain.

use std::process::Stdio;
use std::time::Instant;

use anyhow::ensure;
use rustix::process::Signal;

use crate::arena::{
    Arena, median, median_time, milliseconds, settle, signal, supervisor_memory, time,
};
use crate::contestants::write_manifests;
use crate::report::Report;

const ROUNDS: usize = 5;
const COUNTS: [usize; 2] = [1000, 10_000];
const MEASURES: [&str; 6] = [
    "import, ms",
    "boot, ms",
    "`svcs`, ms",
    "PSS, MiB",
    "shutdown, ms",
    "`svcs -x` with all held up, ms",
];

pub(crate) fn run(arena: &mut Arena, report: &mut Report) -> anyhow::Result<()> {
    report.header(&["Measure", "1,000", "10,000", "Ratio", "Target"]);
    for (shape, chained) in [("Side by side", false), ("In a chain", true)] {
        let manifests = |count| format!("scale-{chained}-{count}");
        for count in COUNTS {
            write_manifests(arena, &manifests(count), count, chained)?;
        }
        // The sizes take turns, so that a slow spell of the machine falls on both.
        let mut sizes = COUNTS.map(|_| Vec::new());
        for _ in 0..ROUNDS {
            for (count, rounds) in COUNTS.into_iter().zip(&mut sizes) {
                rounds.push(round(arena, &manifests(count), count)?);
            }
        }
        for (index, measure) in MEASURES.into_iter().enumerate() {
            let figures: Vec<f64> = sizes
                .iter()
                .map(|rounds| median(rounds.iter().map(|round| round[index]).collect()))
                .collect();
            report.row(
                &format!("{shape}: {measure}"),
                &figures,
                figures[1] / figures[0],
                12.0,
                "times",
            );
        }
    }
    Ok(())
}

fn round(arena: &mut Arena, manifests: &str, count: usize) -> anyhow::Result<[f64; 6]> {
    let root = format!("{manifests}-root");
    let run = |arena: &Arena, words: &[&str]| time(&mut arena.command(&root, words));
    let import = run(arena, &["svccfg", "import", manifests])?;

    let begun = Instant::now();
    let mut daemon = arena.command(&root, &["svc-startd"]).spawn()?;
    arena.await_beacons(count)?;
    let boot = milliseconds(begun);
    settle();
    let listing = median_time(7, &mut arena.command(&root, &["svcs"]))?;
    let memory = supervisor_memory();

    let begun = Instant::now();
    signal(daemon.id().cast_signed(), Signal::TERM);
    ensure!(daemon.wait()?.success(), "the daemon failed");
    let shutdown = milliseconds(begun);

    run(arena, &["svcadm", "disable", "filesystem/local"])?;
    // It rightly warns that its goals are out of reach.
    time(
        arena
            .command(&root, &["svc-startd", "--daemon"])
            .stderr(Stdio::null()),
    )?;
    settle();
    let explanation = median_time(7, &mut arena.command(&root, &["svcs", "-x"]))?;
    std::fs::rename(
        arena.path(&root),
        arena.path(format!("{root}-{}", daemon.id())),
    )?;
    arena.clear()?;
    Ok([import, boot, listing, memory, shutdown, explanation])
}
