//! Paging, sorting and filtering.

use orgtree_testkit::*;

on_both_databases!(
    paging_returns_each_item_once_even_among_twins,
    a_page_is_filtered_by_access_before_it_is_cut,
    lists_sort_and_search_without_case_or_accents,
);

async fn paging_returns_each_item_once_even_among_twins(w: World) {
    let mut made = Vec::new();
    for index in 0..7 {
        made.push(w.boss.resource(if index % 2 == 0 { &w.d } else { &w.e }, "Twin").await);
        w.boss.org(&w.c, "Twin").await;
    }
    assert_eq!(w.boss.each(format!("/orgs/{}/resources?limit=2", w.b), "id").await, made);
    made.reverse();
    assert_eq!(w.boss.each("/resources?limit=3&sort=-createdAt", "id").await, made);
    let orgs = w.boss.each(format!("/orgs?parentOrgId={}&limit=2", w.c), "id").await;
    assert_eq!(orgs.iter().collect::<std::collections::BTreeSet<_>>().len(), 7);
    assert_eq!(w.boss.get("/resources?limit=7").await.ok()["nextCursor"], Value::Null);
}

async fn a_page_is_filtered_by_access_before_it_is_cut(w: World) {
    for name in ["A1", "A2", "A3"] {
        w.boss.resource(&w.c, name).await;
    }
    w.boss.resource(&w.d, "Z1").await;
    w.boss.resource(&w.e, "Z2").await;
    let ann = w.person("Ann", &[("viewer", &w.d), ("viewer", &w.e)]).await;
    assert_eq!(ann.get("/resources?limit=2").await.ok()["items"].each("name"), ["Z1", "Z2"]);
}

async fn lists_sort_and_search_without_case_or_accents(w: World) {
    for name in ["zebra", "Émile", "apple", "Eagle"] {
        w.boss
            .tries_resource(
                &w.d,
                json!({ "name": name, "key": name, "type": if name < "a" { "bird" } else { "other" } }),
            )
            .await
            .created();
    }
    assert_eq!(w.boss.names("/resources").await, ["apple", "Eagle", "Émile", "zebra"]);
    assert_eq!(w.boss.names("/resources?q=EMI").await, ["Émile"]);
    assert_eq!(w.boss.names("/resources?type=bird").await, ["Eagle"]);
    assert_eq!(w.boss.names("/resources?key=zebra").await, ["zebra"]);
    w.boss.patch(format!("/orgs/{}", w.d), json!({ "key": "d-1" })).await.ok();
    assert_eq!(w.boss.names("/orgs?key=d-1").await, ["Delta"]);
}
