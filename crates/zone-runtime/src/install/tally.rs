//! Telling how far a copy has got.

use sundog_linux::Tree;

use super::Progress;

pub(super) struct Tally<'a> {
    progress: Progress<'a>,
    files: u64,
    bytes: u64,
}

impl<'a> Tally<'a> {
    pub(super) fn new(progress: Progress<'a>) -> Tally<'a> {
        Tally {
            progress,
            files: 0,
            bytes: 0,
        }
    }

    pub(super) fn count(&mut self, bytes: u64) {
        if self.files.is_multiple_of(256) || bytes >> 20 > 0 {
            (self.progress)(&format!(
                "Copying: {} files, {} MiB",
                self.files,
                self.bytes >> 20
            ));
        }
        (self.files, self.bytes) = (self.files + 1, self.bytes + bytes);
    }

    pub(super) fn copy(&mut self, from: &Tree, to: &Tree) -> std::io::Result<()> {
        from.copy(".".as_ref(), to, &mut |_, status, _| {
            self.count(status.len());
            true
        })
    }
}
