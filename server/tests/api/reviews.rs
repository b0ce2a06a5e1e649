//! The access review. `system/reviews.rs` sends a large one.

use orgtree_testkit::*;

on_both_databases!(what_is_inherited_comes_before_what_is_direct);

async fn what_is_inherited_comes_before_what_is_direct(w: World) {
    w.person("Ann", &[("viewer", &w.b), ("admin", &w.a)]).await;
    let review = w.boss.get(format!("/orgs/{}/access-review", w.b)).await.text;
    let sources = review.lines().filter(|line| line.starts_with("\"Ann")).map(|line| line.split('"').nth(11).unwrap());
    assert_eq!(Vec::from_iter(sources), ["Inherited from Alpha", "Direct"]);
}
