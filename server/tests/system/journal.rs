//! The journal, through a backup.

use orgtree_testkit::{
    every_kind::furnish,
    picture::{Picture, assert_rewinds},
    *,
};

use crate::process::*;

on_both_databases!(the_journal_outlives_a_purge_and_a_backup);

async fn the_journal_outlives_a_purge_and_a_backup(w: World) {
    furnish(&w).await;
    let (then, picture) = (w.database.last_change().await, Picture::take(&w.database).await);
    w.boss.delete(format!("/orgs/{}?cascade=true", w.b)).await.deleted();
    w.purge().await;
    assert_eq!(w.database.count("resources").await, 0);

    let other = if w.database.engine == Engine::Sqlite { Engine::Postgres } else { Engine::Sqlite };
    let (file, copy) = (w.database.file("backup"), Database::new(other).await);
    run(&w.database, &["backup", &file]).unwrap();
    run(&copy, &["restore", &file]).unwrap();
    assert_rewinds(&copy, then, &picture).await;
    let start = "SELECT CAST(at AS TEXT) FROM journal_start";
    assert_eq!(copy.texts(start).await, w.database.texts(start).await);
}
