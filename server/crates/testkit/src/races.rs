//! Sending requests at the same moment.

use std::sync::Arc;

use tokio::sync::Barrier;

use crate::*;

pub const ROUNDS: usize = 15;

/// Sends each request from a task of its own, and returns the statuses in order.
pub async fn at_once(requests: Vec<(&Person, &'static str, String, Value)>) -> Vec<u16> {
    let start = Arc::new(Barrier::new(requests.len()));
    let tasks = requests.into_iter().map(|(person, method, path, body)| {
        let (person, start) = (person.clone(), start.clone());
        tokio::spawn(async move {
            start.wait().await;
            person.send(method, path, body).await.status
        })
    });
    let mut statuses = futures::future::try_join_all(tasks).await.unwrap();
    statuses.sort_unstable();
    statuses
}

pub async fn opposite_moves_that_name_four_orgs_never_form_a_cycle(w: World) {
    for round in 0..ROUNDS {
        // Within one tree, and between two.
        let (x, y) = match round % 2 {
            0 => (w.boss.org(&w.b, "X").await, w.boss.org(&w.c, "Y").await),
            _ => (w.boss.root("X").await, w.boss.root("Y").await),
        };
        let (under_x, under_y) = (w.boss.org(&x, "Under X").await, w.boss.org(&y, "Under Y").await);
        assert_eq!(
            at_once(vec![move_request(&w.boss, &x, &under_y), move_request(&w.boss, &y, &under_x)]).await,
            [200, 409]
        );
    }
    w.assert_sound().await;
}

pub fn move_request<'a>(person: &'a Person, org: &str, parent: &str) -> (&'a Person, &'static str, String, Value) {
    (person, "POST", format!("/orgs/{org}:move"), json!({ "newParentOrgId": parent }))
}
