//! The state machine, fed by hand and at random.

mod children;
mod dependencies;
mod lifecycle;
mod scenario;
mod simulation;
