//! The socket protocol: a message is encoded as it was decoded, and no request breaks its handler.

#![no_main]

use std::cell::RefCell;

use smf_client::server::report_status;
use smf_client::wire::{MAX_REQUEST, VERSION, encode, take};
use smf_client::{DaemonReply, DaemonRequest};
use smf_repository::RepositoryRequest::{Commit, Stage, Staged};
use smf_repository::{Caller, Location, Mode, Repository, Staging};

thread_local! {
    /// The base services, in memory. Changes are only staged, so every input finds it the same.
    static REPOSITORY: RefCell<Repository> =
        Repository::open(&Location::system(&sundog_fuzz::root()), Mode::Read).unwrap().into();
}

fn answer(repository: &mut Repository, request: DaemonRequest) -> Vec<DaemonReply> {
    let requests = match request {
        DaemonRequest::Repository(Commit { changes, .. }) => {
            changes.into_iter().map(Stage).chain([Staged]).collect()
        }
        DaemonRequest::Repository(request) => vec![request],
        DaemonRequest::Status(query) => {
            return vec![DaemonReply::Status(report_status(repository, &query))];
        }
        _ => Vec::new(),
    };
    let mut staging = Staging::default();
    (requests.iter())
        .map(|request| repository.serve(Caller::this_process(), &mut staging, request))
        .map(|outcome| outcome.map_or_else(DaemonReply::Failed, DaemonReply::Repository))
        .collect()
}

/// Checks that a message comes out of its frame as it went in.
macro_rules! reads_back {
    ($kind:ty, $message:expr) => {
        let frame = encode($message, MAX_REQUEST).unwrap();
        let again: $kind = take(&mut frame.clone(), MAX_REQUEST).unwrap().unwrap();
        assert!(encode(&again, MAX_REQUEST).unwrap() == frame);
    };
}

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let _ = take::<DaemonRequest>(&mut body.to_vec(), MAX_REQUEST);
    let header = [VERSION, body.len() as u32].map(u32::to_le_bytes);
    let frame = || [header.as_flattened(), body].concat();
    if let Ok(Some(reply)) = take::<DaemonReply>(&mut frame(), MAX_REQUEST) {
        reads_back!(DaemonReply, &reply);
    }
    if let Ok(Some(request)) = take::<DaemonRequest>(&mut frame(), MAX_REQUEST) {
        reads_back!(DaemonRequest, &request);
        for reply in REPOSITORY.with_borrow_mut(|repository| answer(repository, request)) {
            reads_back!(DaemonReply, &reply);
        }
    }
});
