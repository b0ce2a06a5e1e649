//! Follows the change feed, so that what other administrators do shows up without a reload.

use std::time::Duration;

use leptos::task::spawn_local;
use web_sys::{AbortController, AbortSignal};

use crate::base::*;

/// Less than the time after which proxies commonly drop a quiet request.
const WAIT_SECONDS: u32 = 25;
const PAUSE_AFTER_CHANGE: Duration = Duration::from_millis(500);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(5);
const BETWEEN_CHECKS_OF_RIGHTS: Duration = Duration::from_secs(10);

fn from_now(org: OrgId) -> Call<Feed> {
    api::changes(org, FeedQuery { cursor: Some("now".into()), ..FeedQuery::default() })
}

pub fn follow() {
    let session = Session::get();
    let client = Client::get();
    let is_visible = RwSignal::new(true);
    // The topmost org above the active one whose log the user may read. It stays while the next org loads.
    let watched = Memo::new(move |before: Option<&Option<OrgId>>| {
        let Some(active) = session.active.get() else { return before.copied().flatten() };
        session.widest_log(&active)
    });
    // Where the feed was when the page was rendered, so that nothing falls between that and the first request.
    let rendered_at =
        watched.get_untracked().and_then(|org| Some((org, client.preloaded(&from_now(org))?.ok()?.next_cursor)));
    let position = StoredValue::new(rendered_at);
    react(move || {
        let listener = window_event_listener_untyped("visibilitychange", move |_| {
            is_visible.set(!document().hidden());
            // Someone who cannot read the feed catches up on coming back to the tab.
            if !document().hidden() && watched.get_untracked().is_none() {
                client.refresh();
            }
        });
        is_visible.set(!document().hidden());
        on_cleanup(move || listener.remove());
    });
    // The feed does not tell someone who cannot read it that their own roles have changed.
    let check_rights = move || {
        if is_visible.get_untracked() && watched.get_untracked().is_none() && !client.signed_out.get_untracked() {
            client.send(api::me(), move |now| {
                if now.ok().zip(session.me.try_get()).is_some_and(|(now, shown)| now != shown) {
                    client.refresh();
                }
            });
        }
    };
    react(move || {
        if let Ok(timer) = set_interval_with_handle(check_rights, BETWEEN_CHECKS_OF_RIGHTS) {
            on_cleanup(move || timer.clear());
        }
    });
    // A browser allows few connections to one server, so a hidden tab gives its own up, and catches up later.
    react(move || {
        let org = watched.get().filter(|_| is_visible.get() && !client.signed_out.get());
        if let Some((org, Ok(controller))) = org.map(|org| (org, AbortController::new())) {
            spawn_local(listen(client, org, position, controller.signal()));
            let controller = StoredValue::new_local(controller);
            on_cleanup(move || controller.try_get_value().iter().for_each(AbortController::abort));
        }
    });
}

async fn listen(client: Client, org: OrgId, position: StoredValue<Option<(OrgId, String)>>, stopped: AbortSignal) {
    while let Some(known) = position.try_get_value().filter(|_| !stopped.aborted()) {
        let cursor = known.filter(|(of, _)| *of == org).map(|(_, cursor)| cursor);
        let call = cursor.map_or_else(
            || from_now(org),
            |cursor| api::changes(org, FeedQuery { cursor: Some(cursor), limit: Some(1), wait: Some(WAIT_SECONDS) }),
        );
        let mut answer = client.wait_for(call, &stopped).await;
        let has_changed = answer.as_ref().is_ok_and(|feed| !feed.items.is_empty());
        // One refresh covers any number of events.
        if answer.as_ref().is_ok_and(|feed| feed.has_more) {
            answer = client.wait_for(from_now(org), &stopped).await;
        }
        match answer {
            _ if stopped.aborted() => return,
            Ok(feed) => position.set_value(Some((org, feed.next_cursor))),
            // The user's own rights have changed.
            Err(problem) if matches!(problem.code, Code::Forbidden | Code::NotFound) => return client.refresh(),
            // The database has gone back, so anything on the page may be out of date.
            Err(problem) if problem.code == Code::CursorLost => {
                position
                    .set_value(client.wait_for(from_now(org), &stopped).await.ok().map(|feed| (org, feed.next_cursor)));
                client.refresh();
            }
            Err(_) => pause(PAUSE_AFTER_FAILURE).await,
        }
        if has_changed {
            client.refresh();
            pause(PAUSE_AFTER_CHANGE).await;
        }
    }
}

async fn pause(time: Duration) {
    let mut wake_later = |wake: js_sys::Function, _| set_timeout(move || drop(wake.call0(&wake)), time);
    let _ = js_sys::Promise::new(&mut wake_later).await;
}
