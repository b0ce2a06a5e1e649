use std::process::ExitCode;

use libmimalloc_sys::{mi_option_set_default, mi_option_t};
use orgtree::cli::SettingsFile;

/// Unlike glibc's allocator, it gives back what a large import has used.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay` in mimalloc.h, for which the bindings have no constant.
const PURGE_DELAY: mi_option_t = 15;

fn main() -> ExitCode {
    // Freed memory goes back at once. Kept for the default second, an import of 100,000 orgs peaks at about 120 MB
    // instead of 97 MB, which with the memory of decisions is over the 150 MB that it may take.
    // SAFETY: options may be set while no other thread runs, and the runtime has not started yet.
    #[expect(unsafe_code)]
    unsafe {
        mi_option_set_default(PURGE_DELAY, 0);
    }
    let file = SettingsFile::find();
    for (name, value) in file.iter().flat_map(SettingsFile::variables) {
        // SAFETY: likewise.
        #[expect(unsafe_code)]
        unsafe {
            std::env::set_var(name, value);
        }
    }
    orgtree::cli::start(file)
}
