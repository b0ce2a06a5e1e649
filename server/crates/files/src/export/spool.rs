//! A file that is written whole before any of it is used, and is not kept in memory: a download or an upload.
//!
//! So its client holds no turn and no connection of the database, however slow they are. A failure is an ordinary error,
//! and the length is known, by which a download that breaks off is told from a whole one through any proxy.

use std::io::{self, Read, Seek, Write};

use futures::Stream;
use orgtree_core::problem::{Code, Problem};
use orgtree_logging::internal;
use tempfile::SpooledTempFile;
use tokio::task::spawn_blocking;

use crate::model::Result;

/// A file of up to this size never reaches the disk.
const IN_MEMORY_BYTES: usize = 1 << 20;
const PIECE_BYTES: u64 = 256 << 10;

/// On disk it has no name, so it goes when it is dropped, and after a crash too.
#[derive(Default)]
pub struct Spool {
    file: Option<SpooledTempFile>,
    length: u64,
}

impl Spool {
    pub async fn write(&mut self, bytes: impl AsRef<[u8]> + Send + 'static) -> Result<()> {
        let mut file = self.file.take().unwrap_or_else(|| SpooledTempFile::new(IN_MEMORY_BYTES));
        self.length += bytes.as_ref().len() as u64;
        let written = spawn_blocking(move || file.write_all(bytes.as_ref()).map(|()| file)).await.map_err(internal)?;
        self.file = Some(written.map_err(|error| {
            tracing::error!(%error, folder = %std::env::temp_dir().display(), "cannot write a temporary file");
            Problem::new(Code::Unavailable, "The server cannot write to its temporary folder. Tell its operator.")
        })?);
        Ok(())
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    pub fn pieces(self) -> impl Stream<Item = io::Result<Vec<u8>>> {
        futures::stream::try_unfold((self.file, 0), async |(file, start)| {
            let Some(mut file) = file else { return Ok(None) };
            let read = move || {
                let mut piece = Vec::new();
                file.seek(io::SeekFrom::Start(start))?;
                let length = (&mut file).take(PIECE_BYTES).read_to_end(&mut piece)? as u64;
                Ok((length > 0).then_some((piece, (Some(file), start + length))))
            };
            spawn_blocking(read).await?
        })
    }
}
