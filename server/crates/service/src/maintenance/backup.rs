//! The portable backup: gzipped lines of JSON. A header, then for each table its columns and its rows, then an end mark
//! with the number of rows.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader, BufWriter, Read, Write},
    path::Path,
};

use anyhow::{Context, bail, ensure};
use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use orgtree_db::{Address, Db, SCHEMA, WriteTx, create_private};
use orgtree_logging::internal;
use orgtree_store::{BATCH_ROWS, tables};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    Clock,
    kernel::events::{Log, Note},
};

const FORMAT: &str = "orgtree-backup";
/// Far more than any row, so that a file which is not a backup cannot fill memory.
const LINE_BYTES: u64 = 16 << 20;
const BATCH_BYTES: usize = 8 << 20;

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Line {
    Row(Vec<Value>),
    Header { format: String, schema: i64 },
    Table { table: String, columns: Vec<String> },
    End { rows: u64 },
}

fn write_line(out: &mut impl Write, line: &Line) -> std::io::Result<()> {
    serde_json::to_writer(&mut *out, line)?;
    out.write_all(b"\n")
}

/// Reads one snapshot, so the server can keep writing. The file appears whole or not at all.
pub async fn backup(database: &Address, file: &Path) -> anyhow::Result<u64> {
    let is_replaceable =
        fs::metadata(file).map_or(true, |found| found.is_file() && (found.len() == 0 || Backup::open(file).is_ok()));
    ensure!(is_replaceable, "{} exists and is not an Orgtree backup, so it was left alone", file.display());
    let (db, schema) = Db::existing(database).await?;
    let written = async {
        // It is removed when it is dropped, also if this future is.
        let partial =
            tempfile::Builder::new().suffix(".partial").tempfile_in(file.parent().unwrap_or(Path::new("")))?;
        let rows = write(&db, schema, partial.reopen()?).await?;
        partial.persist(file)?;
        anyhow::Ok(rows)
    };
    let rows = written.await;
    db.close().await;
    rows.with_context(|| format!("cannot write {}", file.display()))
}

async fn write(db: &Db, schema: i64, file: File) -> anyhow::Result<u64> {
    let mut out = BufWriter::new(GzEncoder::new(file, Compression::fast()));
    let mut tx = db.read().await?;
    let mut rows = 0;
    write_line(&mut out, &Line::Header { format: FORMAT.into(), schema })?;
    for table in tables::described(&mut tx).await? {
        write_line(&mut out, &Line::Table { table: table.name.into(), columns: table.column_names() })?;
        let mut failure = None;
        let dumped = table
            .dump(&mut tx, &mut |row| {
                rows += 1;
                write_line(&mut out, &Line::Row(row)).map_err(|error| internal(failure.insert(error)))
            })
            .await;
        failure.map_or(Ok(()), Err)?;
        dumped?;
    }
    write_line(&mut out, &Line::End { rows })?;
    out.into_inner().map_err(|error| error.into_error())?.finish()?.sync_all()?;
    Ok(rows)
}

struct Backup {
    input: BufReader<GzDecoder<File>>,
    schema: i64,
    /// Bytes in the line that was read last.
    last_length: usize,
}

impl Backup {
    fn open(file: &Path) -> anyhow::Result<Self> {
        let input = BufReader::new(GzDecoder::new(
            File::open(file).with_context(|| format!("cannot read {}", file.display()))?,
        ));
        let mut backup = Self { input, schema: 0, last_length: 0 };
        match backup.next() {
            Ok(Line::Header { format, schema }) if format == FORMAT => backup.schema = schema,
            _ => bail!("{} is not an Orgtree backup, or is cut off at its start", file.display()),
        }
        Ok(backup)
    }

    fn next(&mut self) -> anyhow::Result<Line> {
        let mut line = Vec::new();
        let read = self.input.by_ref().take(LINE_BYTES).read_until(b'\n', &mut line).ok();
        self.last_length = line.len();
        read.and_then(|_| serde_json::from_slice(&line).ok()).context(DAMAGED)
    }

    /// Reading to the very end makes gzip compare its checksum.
    fn finish(mut self) -> anyhow::Result<()> {
        ensure!(self.input.fill_buf().is_ok_and(<[u8]>::is_empty), DAMAGED);
        Ok(())
    }
}

const DAMAGED: &str = "the backup is truncated or damaged, so nothing was restored";

pub async fn restore(database: &Address, file: &Path, replace: bool) -> anyhow::Result<u64> {
    let backup = Backup::open(file)?;
    ensure!(
        (1..=SCHEMA).contains(&backup.schema),
        "the backup has schema {}, which this Orgtree does not know; use a newer Orgtree",
        backup.schema
    );
    let db = Db::writable(database).await?;
    let restored = async {
        let backup = if db.schema().await? > Some(backup.schema) { brought_up_to_date(backup).await? } else { backup };
        let (mut tx, rows) = install(&db, backup, replace).await?;
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let mut log = Log::default();
        log.record(Note::new("installation.restore", "installation", uuid::Uuid::nil(), &name));
        log.write(&mut tx, None, Clock::default().now()).await?;
        tx.commit().await?;
        Ok(rows)
    };
    let rows = restored.await;
    db.close().await;
    rows
}

/// For a database whose tables are newer than the backup, and cannot go back. It takes a SQLite file as a way round.
async fn brought_up_to_date(backup: Backup) -> anyhow::Result<Backup> {
    let folder = tempfile::TempDir::with_prefix("orgtree-").context("cannot create a temporary folder; set TMPDIR")?;
    let db = Db::writable(&"sqlite://db".parse::<Address>()?.seen_from(folder.path())).await?;
    let file = folder.path().join("backup");
    let written = async {
        install(&db, backup, false).await?.0.commit().await?;
        write(&db, SCHEMA, create_private(&file)?).await
    };
    let written = written.await;
    db.close().await;
    let place =
        format!("cannot bring the backup up to date in the temporary folder {}", std::env::temp_dir().display());
    let converted = written.context(place).and_then(|_| Backup::open(&file));
    folder.close().context("cannot remove the temporary folder")?;
    converted
}

/// In one transaction with the migrations, so that a failure leaves no empty installation. A backup of an older schema
/// is loaded as it was, and then migrated. Returns the transaction to commit, and the number of rows.
async fn install(db: &Db, backup: Backup, replace: bool) -> anyhow::Result<(WriteTx, u64)> {
    let mut tx = db.write().await?;
    db.migrate(&mut tx, backup.schema).await?;
    let rows = load(&mut tx, backup, replace).await?;
    db.migrate(&mut tx, SCHEMA).await?;
    Ok((tx, rows))
}

async fn load(tx: &mut WriteTx, mut backup: Backup, replace: bool) -> anyhow::Result<u64> {
    tx.lock_installation().await?;
    ensure!(
        replace || !tables::has_data(tx).await?,
        "the database already holds data, so nothing was restored; add --replace to overwrite all of it"
    );
    let tables = tables::described(tx).await?;
    tables::clear(tx, &tables).await?;
    let mut line = backup.next()?;
    let mut count = 0;
    for table in &tables {
        let Line::Table { table: name, columns } = line else { bail!(DAMAGED) };
        ensure!(name == table.name && columns == table.column_names(), DAMAGED);
        let mut batch = Vec::new();
        let mut bytes = 0;
        let earlier_rows = count;
        line = loop {
            let next = backup.next()?;
            if batch.len() >= BATCH_ROWS || bytes >= BATCH_BYTES || !matches!(next, Line::Row(_)) {
                table
                    .load(tx, &batch)
                    .await
                    .with_context(|| format!("cannot restore the table {name}, so nothing was restored"))?;
                count += batch.len() as u64;
                batch = Vec::new();
                bytes = 0;
            }
            let Line::Row(row) = next else { break next };
            if let Some(fault) = table.fault_in(&row) {
                let number = count - earlier_rows + batch.len() as u64 + 1;
                bail!("row {number} of the table {name} cannot be read, so nothing was restored: {fault}");
            }
            batch.push(row);
            bytes += backup.last_length;
        };
    }
    ensure!(matches!(line, Line::End { rows } if rows == count), DAMAGED);
    backup.finish()?;
    tables::resume_numbering(tx, &tables).await?;
    tx.analyse().await?;
    Ok(count)
}
