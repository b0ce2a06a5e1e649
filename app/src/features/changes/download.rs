//! Everyone in one section of a preview, as a CSV file.

use orgtree_core::{limits::PAGE_MAX, spreadsheet};

use super::{
    entries::{Answered, Entry, Shift, entries_in},
    people::{People, Section, Source},
};
use crate::base::*;

#[derive(Clone, Copy)]
struct Download {
    client: Client,
    which: &'static Section,
    /// How many people have been fetched, while that is under way.
    progress: RwSignal<Option<usize>>,
    failure: Text,
}

pub fn download_button(which: &'static Section, people: People) -> AnyView {
    let download = Download { client: Client::get(), which, progress: RwSignal::new(None), failure: text("") };
    let start = move || match &people {
        _ if download.progress.get_untracked().is_some() => {}
        People::Known(entries) => download.offer(entries.clone()),
        People::Asked(source) => download.fetch(source.clone(), None, Vec::new()),
    };
    let status = move || match download.progress.get() {
        Some(count) => format!("Fetched {}…", counted(count as u64, "person", "people")),
        None => download.failure.get(),
    };
    let button = button("Download").small().icon(Icon::Download).about(which.title).on(start);
    view! { {button}<span class="hint status">{status}</span> }.into_any()
}

impl Download {
    fn fetch(self, source: Source, cursor: Option<String>, mut so_far: Vec<Entry>) {
        self.progress.set(Some(so_far.len()));
        self.client.send(source.call.clone().page(PAGE_MAX, cursor), move |answer| {
            let is_shown = self.progress.try_set(None).is_none();
            match answer.map(Answered::page) {
                _ if !is_shown => {}
                Err(problem) => self.failure.set(problem.detail.clone()),
                Ok(page) if page.token != source.token => source.outdated.run(()),
                Ok(page) => {
                    so_far.extend(entries_in(&page, self.which.visibility));
                    match page.next_cursor {
                        None => self.offer(so_far),
                        cursor => self.fetch(source, cursor, so_far),
                    }
                }
            }
        });
    }

    fn offer(self, entries: Vec<Entry>) {
        let header = ["Name", "E-mail", "Roles before", "Roles after", "Can no longer", "Can now", "Applies to"];
        let rows = entries.into_iter().flat_map(|Entry { who, shifts }| {
            shifts.into_iter().map(move |Shift { roles_before, roles_after, lost, gained, places, .. }| {
                [
                    who.name.clone(),
                    who.email.clone().unwrap_or_default(),
                    roles_before,
                    roles_after,
                    lost,
                    gained,
                    places,
                ]
            })
        });
        let name = self.which.title.to_ascii_lowercase().replace(' ', "-");
        let saved = offer_file(&name, "csv", &spreadsheet::write(header, rows));
        self.failure.set(saved.map_or(NOT_SAVED, |()| "").into());
    }
}
