//! The change feed.

use orgtree_testkit::*;

on_both_databases!(
    a_feed_has_its_subtree_in_order_and_sees_an_org_leave,
    a_waiting_reader_neither_misses_nor_repeats_what_concurrent_writers_do,
);

async fn read(reader: &Person, org: &str, query: &str) -> Value {
    reader.get(format!("/orgs/{org}/changes?{query}")).await.ok()
}

async fn a_feed_has_its_subtree_in_order_and_sees_an_org_leave(w: World) {
    let ann = w.person("Ann", &[("admin", &w.b)]).await;
    let start = read(&ann, &w.b, "cursor=now").await;
    assert_eq!(start["items"], json!([]));
    w.boss.resource(&w.d, "Inside").await;
    w.boss.resource(&w.c, "Outside").await;
    w.boss.moves(&w.d, &w.c).await.ok();
    w.boss.resource(&w.d, "Gone").await;
    let page = read(&ann, &w.b, &format!("cursor={}", start.text("nextCursor"))).await;
    assert_eq!(page["items"].each("target/name"), ["Inside", "Delta"]);
    assert!(!page.to_string().contains("Charlie") && !page.to_string().contains(&w.c));
    assert_eq!(read(&ann, &w.b, &format!("cursor={}", page.text("nextCursor"))).await["items"], json!([]));
    assert_eq!(read(&ann, &w.b, "limit=1").await["hasMore"], true);
    ann.get(format!("/orgs/{}/changes?wait=9999", w.b)).await.invalid("wait");
    w.person("Ben", &[("viewer", &w.b)]).await.get(format!("/orgs/{}/changes", w.b)).await.lacks("audit:read");
}

async fn a_waiting_reader_neither_misses_nor_repeats_what_concurrent_writers_do(w: World) {
    let other = w.boss.root("Other").await;
    let mut cursor = read(&w.boss, &w.a, "cursor=now").await.text("nextCursor");
    let writers = [&w.b, &w.c, &w.d, &w.e, &other, &other].map(|org| {
        let (boss, org) = (w.boss.clone(), org.clone());
        tokio::spawn(async move {
            let mut made = Vec::new();
            for _ in 0..25 {
                made.push(boss.resource(&org, "Made").await);
            }
            made
        })
    });
    let mut seen = Vec::new();
    while seen.len() < 100 {
        let page = read(&w.boss, &w.a, &format!("cursor={cursor}&wait=20&limit=7")).await;
        assert_ne!(page["items"], json!([]), "the wait ended with events still to come");
        seen.extend(page["items"].each("target/id"));
        cursor = page.text("nextCursor");
    }
    assert_eq!(seen.len(), 100);
    for made in &futures::future::try_join_all(writers).await.unwrap()[..4] {
        assert_eq!(Vec::from_iter(seen.iter().filter(|id| made.contains(id)).cloned()), *made);
    }
}
