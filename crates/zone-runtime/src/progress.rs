//! Telling how far a copy has got.

use sundog_linux::Tree;

pub(crate) struct CopyProgress<'a> {
    report: &'a mut dyn FnMut(&str),
    files: u64,
    bytes: u64,
}

impl<'a> CopyProgress<'a> {
    pub(crate) fn new(report: &'a mut dyn FnMut(&str)) -> CopyProgress<'a> {
        CopyProgress {
            report,
            files: 0,
            bytes: 0,
        }
    }

    /// Counts one more file, of this size.
    pub(crate) fn count(&mut self, bytes: u64) {
        if self.files.is_multiple_of(256) || bytes >> 20 > 0 {
            (self.report)(&format!(
                "Copying: {} files, {} MiB",
                self.files,
                self.bytes >> 20
            ));
        }
        (self.files, self.bytes) = (self.files + 1, self.bytes + bytes);
    }

    pub(crate) fn copy(&mut self, from: &Tree, to: &Tree) -> std::io::Result<()> {
        from.copy(".".as_ref(), to, &mut |_, status, _| {
            self.count(status.len());
            true
        })
    }
}
