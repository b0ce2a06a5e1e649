//! Importing a file in steps, and exporting.

mod columns;
mod missing;
mod question;
mod review;

use orgtree_core::limits::IMPORT_BYTES;
use web_sys::File;

use crate::{base::*, features::history};

/// One file on its way in.
#[derive(Clone, Copy)]
struct Import {
    org: OrgId,
    file: StoredValue<Option<File>, LocalStorage>,
    file_name: RwSignal<Option<String>>,
    options: RwSignal<ImportOptions>,
    report: RwSignal<Option<ImportReport>>,
    error: RwSignal<Option<Problem>>,
    /// What is under way, and the share of the file that has been sent for it.
    progress: RwSignal<Option<(&'static str, f64)>>,
    /// Counts requests, so that a reply to an earlier one is dropped.
    serial: StoredValue<u32>,
    reason: Text,
    client: Client,
}

impl Import {
    fn send<T: serde::de::DeserializeOwned>(
        self,
        call: Call<T>,
        doing: &'static str,
        then: impl FnOnce(Result<T, Problem>) + 'static,
    ) {
        let Some(file) = self.file.get_value() else { return };
        let mine = self.serial.get_value() + 1;
        self.serial.set_value(mine);
        self.progress.set(Some((doing, 0.0)));
        let is_current = move || self.serial.try_get_value() == Some(mine);
        let progress = move |sent| {
            if is_current() {
                self.progress.set(Some((doing, sent)));
            }
        };
        self.client.upload(call, &file, progress, move |answer| {
            if is_current() {
                self.progress.set(None);
                then(answer);
            }
        });
    }

    /// `notice` is shown above the new preview.
    fn preview(self, notice: Option<Problem>) {
        self.error.set(notice);
        let call = api::preview_import(self.org, &self.options.get_untracked()).page(200, None);
        self.send(call, "Reading the file", move |answer| match answer {
            Ok(report) => self.report.set(Some(report)),
            Err(problem) => {
                // The columns stay on show, so that a wrong choice can be put right.
                self.report
                    .update(|report| report.iter_mut().for_each(|report| (report.impact, report.token) = (None, None)));
                self.error.set(Some(problem));
            }
        });
    }

    fn change(self, edit: impl FnOnce(&mut ImportOptions)) {
        self.options.update(edit);
        self.preview(None);
    }

    fn choose(self, file: Option<File>) {
        self.serial.update_value(|serial| *serial += 1);
        self.progress.set(None);
        self.options.update(|options| *options = ImportOptions { kind: options.kind, ..ImportOptions::default() });
        self.report.set(None);
        self.reason.set(String::new());
        let too_large = file.as_ref().filter(|file| file.size() > IMPORT_BYTES as f64);
        let too_large = too_large.map(|file| {
            Problem::new(
                Code::TooLarge,
                format!("{} is larger than {} MiB. Split it.", file.name(), IMPORT_BYTES >> 20),
            )
        });
        let file = file.filter(|_| too_large.is_none());
        self.file_name.set(file.as_ref().map(File::name));
        self.file.set_value(file);
        self.preview(too_large);
    }

    /// Makes a plan of it, and opens that.
    fn draft(self, here: Here) {
        let name = format!("Import of {}", self.file_name.get_untracked().unwrap_or_default());
        let save_as = name.parse().or_else(|_| "Import".parse()).ok();
        let call = api::import(self.org, &self.options.get_untracked()).with(&SaveAs { save_as });
        self.error.set(None);
        self.send(call.read_as::<Plan>(), "Saving the draft", move |answer| match answer {
            Ok(plan) => here.go(plan_url(plan.id)),
            Err(problem) => self.error.set(Some(problem)),
        });
    }

    fn commit(self, overlays: Overlays) {
        let preview_token = self.report.read_untracked().as_ref().and_then(|report| report.token.clone());
        let reason = match optional("Reason", self.reason) {
            Ok(reason) => reason,
            Err(problem) => return self.error.set(Some(problem)),
        };
        let call =
            api::import(self.org, &ImportOptions { preview_token, ..self.options.get_untracked() }).because(reason);
        self.error.set(None);
        self.send(call, "Importing", move |answer| match answer {
            Ok(report) => {
                overlays.tell(format!("Imported {}: {}.", self.file_name.get_untracked().unwrap_or_default(), review::changes(report.counts)));
                self.choose(None);
                self.client.refresh();
            }
            Err(problem) if problem.code == Code::PreviewStale => {
                let detail = "Things changed while you were looking. Nothing was imported. Check the new preview before you confirm.";
                self.preview(Some(Problem::new(Code::PreviewStale, detail)));
            }
            Err(problem) => self.error.set(Some(problem)),
        });
    }
}

const KINDS: [(ImportKind, Permission, &str, &str); 3] = [
    (
        ImportKind::Orgs,
        Permission::OrgCreate,
        "Orgs",
        "With parents, levels, paths, outline codes or indentation. Import it again later to reorganise.",
    ),
    (
        ImportKind::Members,
        Permission::MemberManage,
        "Members",
        "With e-mail and role columns, and optionally an org and an expiry.",
    ),
    (
        ImportKind::Resources,
        Permission::ResourceCreate,
        "Resources",
        "With a name column, and optionally a key, a type and an org.",
    ),
];

pub fn tab(org: Memo<Org>) -> AnyView {
    let first = org.get_untracked();
    let kinds: Vec<_> = KINDS.into_iter().filter(|(_, needed, ..)| first.can(needed.clone())).collect();
    let id = first.id;
    let as_of = history::as_of();
    let downloads = move || {
        let download =
            |label: &'static str, path: &str| download_link(label, api::file(id, path).dated(as_of.get()).request.url);
        actions([
            Some(download("Orgs as CSV", "export?format=csv")),
            Some(download("Orgs as JSON", "export?format=json")),
            org.read().can(Permission::MemberRead).then(|| download("Access review as CSV", "access-review")),
        ])
    };
    let downloads = block("stack", vec![history::past_notice(), downloads.into_any()]);
    let past = first.can(Permission::AuditRead).then(|| history::as_of_button().opens(history::as_of_dialog));
    let about = "The orgs import back to the same tree. The access review lists who holds which role, and how.";
    let importer = match kinds.first() {
        None => muted(format!("You cannot create anything in {}, so you cannot import into it.", first.name)),
        Some((kind, ..)) => {
            importer(first.id, *kind, kinds.iter().map(|(kind, _, label, about)| (*kind, *label, *about)).collect())
        }
    };
    view! {
        {section("Import", "Nothing changes until you have seen the result and confirmed it.", (), importer)}
        {section("Export", about, past, downloads)}
    }
    .into_any()
}

fn importer(org: OrgId, kind: ImportKind, kinds: Vec<(ImportKind, &'static str, &'static str)>) -> AnyView {
    // A file exists only in the browser, and must not be touched from the server's threads.
    let live = Client::get().live;
    when(
        move || live.get(),
        move || {
            let import = Import {
                org,
                file: StoredValue::new_local(None),
                file_name: RwSignal::new(None),
                options: RwSignal::new(ImportOptions { kind: Some(kind), ..ImportOptions::default() }),
                report: RwSignal::new(None),
                error: RwSignal::new(None),
                progress: RwSignal::new(None),
                serial: StoredValue::new(0),
                reason: text(""),
                client: Client::get(),
            };
            let option = |(kind, label, about): (ImportKind, &str, &str)| {
                let pick = move |_| {
                    import.options.write().kind = Some(kind);
                    import.choose(import.file.get_value());
                };
                choice(
                    Some("kind"),
                    label.into(),
                    about.into(),
                    Signal::derive(move || import.options.read().kind == Some(kind)),
                    pick,
                )
            };
            let steps = move || {
                import
                    .report
                    .get()
                    .map(|report| view! { {question::question(import, &report)} {columns::columns(import, &report)} {review::review(import, report)} })
            };
            view! {
                <div class="stack import">
                    {fieldset("The file holds", "choices", kinds.iter().copied().map(option).collect_view())}
                    {drop_zone(import)}
                    {steps}
                    {when(move || import.report.read().is_some(), move || reason_field(import.reason))}
                    {footer(import)}
                </div>
            }
            .into_any()
        },
    )
}

fn drop_zone(import: Import) -> AnyView {
    let hovering = RwSignal::new(false);
    let over = move |event: ev::DragEvent| {
        event.prevent_default();
        hovering.set(true);
    };
    let dropped = move |event: ev::DragEvent| {
        event.prevent_default();
        hovering.set(false);
        import.choose(event.data_transfer().and_then(|carried| carried.files()?.get(0)));
    };
    let picked = move |event: ev::Event| {
        let input = event_target::<web_sys::HtmlInputElement>(&event);
        import.choose(input.files().and_then(|files| files.get(0)));
        // So that choosing the same file again, once it has been fixed, counts as a change.
        input.set_value("");
    };
    view! {
        <label class="drop-zone" class:hovering=hovering on:dragover=over on:dragleave=move |_| hovering.set(false) on:drop=dropped>
            <span class="name">{move || import.file_name.get().unwrap_or_else(|| "Drop a file here, or choose one".into())}</span>
            <span class="hint">{move || if import.file_name.read().is_some() { "Drop or choose another file to replace it." } else { "CSV, text, Excel, OpenDocument, JSON or LDIF, up to 64 MiB." }}</span>
            <input type="file" class="unseen" aria-label="File to import" on:change=picked />
        </label>
    }
    .into_any()
}

/// Progress, refusals and the button that commits. It stays in view below a long preview.
fn footer(import: Import) -> AnyView {
    let overlays = Overlays::get();
    let here = Here::get();
    let progress = move || {
        let (doing, sent) = import.progress.get()?;
        let (label, value) = if sent < 1.0 { ("Sending the file", Some(sent)) } else { (doing, None) };
        Some(view! { <span role="status">{format!("{label}…")}</span> <progress aria-label=label value=value /> })
    };
    let is_ready = move || {
        let is_clear = |report: &ImportReport| {
            report.impact.as_ref().is_some_and(|impact| impact.blockers.is_empty())
                && !review::changes(report.counts).is_empty()
        };
        import.progress.read().is_none() && import.report.read().as_ref().is_some_and(is_clear)
    };
    let why_disabled = move || {
        let report = import.report.read();
        let report = report.as_ref().filter(|_| import.progress.read().is_none() && !is_ready())?;
        let is_clear = report.impact.as_ref().is_some_and(|impact| impact.blockers.is_empty());
        Some(muted(match question::asked(report) {
            Some(_) => "Answer the question first.",
            None if is_clear => "There is nothing to change.",
            None => "Resolve the problems shown first.",
        }))
    };
    let buttons = move || {
        view! {
            <div class="import-actions">
                {progress}
                {why_disabled}
                {button("Cancel").on(move || import.choose(None))}
                <button type="button" class="button" disabled=move || !is_ready() on:click=move |_| import.draft(here)>"Save as a draft"</button>
                <button type="button" class="button primary" disabled=move || !is_ready() on:click=move |_| import.commit(overlays)>"Import"</button>
            </div>
        }
        .into_any()
    };
    view! { <div class="stack import-footer">{move || import.error.read().as_ref().map(alert)}{when(move || import.file_name.read().is_some(), buttons)}</div> }.into_any()
}
