//! Importing a file in steps, and exporting.

mod columns;
mod missing;
mod question;
mod review;

use orgtree_core::limits::IMPORT_BYTES;
use web_sys::File;

use crate::{
    base::{api::Upload, *},
    features::history,
};

/// One file on its way in.
#[derive(Clone, Copy)]
struct Import {
    org: OrgId,
    file: RwSignal<Option<Upload>>,
    /// The share of the file that has been sent for the latest request.
    sent: RwSignal<f64>,
    options: RwSignal<ImportOptions>,
    report: RwSignal<Option<ImportReport>>,
    is_reading: RwSignal<bool>,
    /// Counts previews, so that a reply to an earlier one is dropped.
    serial: StoredValue<u32>,
    reason: Text,
    submit: Submit,
    client: Client,
}

impl Import {
    /// The request for a preview of the file as it is read now.
    fn previewing(self) -> Option<Call<ImportReport>> {
        Some(api::preview_import(self.org, &self.options.get_untracked()).uploading(self.file.get_untracked()?))
    }

    /// `notice` is shown above the new preview.
    fn preview(self, notice: Option<Problem>) {
        self.submit.start_over();
        self.submit.error.set(notice);
        let mine = self.serial.get_value() + 1;
        self.serial.set_value(mine);
        let call = self.previewing();
        self.is_reading.set(call.is_some());
        let Some(call) = call else { return };
        self.client.send(call.page(200, None), move |answer| {
            if self.serial.try_get_value() != Some(mine) {
                return;
            }
            self.is_reading.set(false);
            match answer {
                Ok(report) => self.report.set(Some(report)),
                Err(problem) => {
                    // The columns stay on show, so that a wrong choice can be put right.
                    self.report.update(|report| {
                        report.iter_mut().for_each(|report| (report.impact, report.token) = (None, None))
                    });
                    self.submit.refuse(problem);
                }
            }
        });
    }

    fn change(self, edit: impl FnOnce(&mut ImportOptions)) {
        self.options.update(edit);
        self.preview(None);
    }

    fn choose(self, file: Option<File>) {
        let too_large = file.as_ref().filter(|file| file.size() > IMPORT_BYTES as f64).map(|file| {
            Problem::new(
                Code::TooLarge,
                format!("{} is larger than {} MiB. Split it.", file.name(), IMPORT_BYTES >> 20),
            )
        });
        self.file.set(file.filter(|_| too_large.is_none()).map(|file| Upload::new(file, self.sent)));
        self.start_again(too_large);
    }

    fn start_again(self, notice: Option<Problem>) {
        self.options.update(|options| *options = ImportOptions { kind: options.kind, ..ImportOptions::default() });
        self.report.set(None);
        self.reason.set(String::new());
        self.preview(notice);
    }

    fn file_name(self) -> Option<String> {
        self.file.read().as_ref().map(Upload::name)
    }

    fn importing(self, options: &ImportOptions) -> Result<WriteCall<ImportReport>, Problem> {
        Ok(api::import(self.org, options).uploading(chosen("a file", self.file.get())?))
    }

    /// Makes a plan of it, and opens that.
    fn draft(self, here: Here) {
        let name = format!("Import of {}", untrack(|| self.file_name()).unwrap_or_default());
        let save_as = name.parse().or_else(|_| "Import".parse()).ok();
        let write = || Ok(self.importing(&self.options.get())?.with(&SaveAs { save_as }).read_as::<Plan>());
        let said = |plan: &Plan| format!("Saved the draft “{}”. It is under Plans.", plan.name);
        self.submit.save_then(write, said, move |plan| here.go(plan_url(plan.id)));
    }

    fn commit(self) {
        let name = untrack(|| self.file_name()).unwrap_or_default();
        let serial = self.serial.get_value();
        let write = || {
            let preview_token = self.report.read().as_ref().and_then(|report| report.token.clone());
            Ok(self
                .importing(&ImportOptions { preview_token, ..self.options.get() })?
                .because(optional("Reason", self.reason)?))
        };
        let said = move |report: &ImportReport| match review::changes(report.counts) {
            changes if changes.is_empty() => format!("Nothing was changed, since all of {name} was there already."),
            changes => format!("Imported {name}: {changes}."),
        };
        // Another file may have been chosen meanwhile.
        self.submit.save_then(write, said, move |_| {
            if self.serial.get_value() == serial {
                self.choose(None)
            }
        });
    }

    fn preview_again_when_stale(self) {
        react(move || {
            if self.submit.error.read().as_ref().is_some_and(|problem| problem.preview.is_some()) {
                let detail = "Things changed while you were looking. Nothing was imported. Check the new preview before you confirm.";
                self.preview(Some(Problem::new(Code::PreviewStale, detail)));
            }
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
        let download = |label: &'static str, path: &str| download_link(label, api::file(id, path).dated(as_of.get()));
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
                file: RwSignal::new(None),
                sent: RwSignal::new(0.0),
                options: RwSignal::new(ImportOptions { kind: Some(kind), ..ImportOptions::default() }),
                report: RwSignal::new(None),
                is_reading: RwSignal::new(false),
                serial: StoredValue::new(0),
                reason: text(""),
                submit: Submit::new(),
                client: Client::get(),
            };
            import.preview_again_when_stale();
            let option = |(kind, label, about): (ImportKind, &str, &str)| {
                let pick = move |_| {
                    import.options.write().kind = Some(kind);
                    import.start_again(None);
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
            <span class="name">{move || import.file_name().unwrap_or_else(|| "Drop a file here, or choose one".into())}</span>
            <span class="hint">{move || if import.file.read().is_some() { "Drop or choose another file to replace it." } else { "CSV, text, Excel, OpenDocument, JSON or LDIF, up to 64 MiB." }}</span>
            <input type="file" class="unseen" aria-label="File to import" on:change=picked />
        </label>
    }
    .into_any()
}

/// Progress, refusals and the button that commits. It stays in view below a long preview.
fn footer(import: Import) -> AnyView {
    let here = Here::get();
    let submit = import.submit;
    let is_busy = move || import.is_reading.get() || submit.busy.get();
    let progress = move || {
        let sent = is_busy().then(|| import.sent.get())?;
        let doing = if submit.busy.get() { "Importing" } else { "Reading the file" };
        let (label, value) = if sent < 1.0 { ("Sending the file", Some(sent)) } else { (doing, None) };
        Some(view! { <span role="status">{format!("{label}…")}</span> <progress aria-label=label value=value /> })
    };
    let is_ready = move || {
        let is_clear = |report: &ImportReport| {
            report.impact.as_ref().is_some_and(|impact| impact.blockers.is_empty())
                && !review::changes(report.counts).is_empty()
        };
        !is_busy() && import.report.read().as_ref().is_some_and(is_clear)
    };
    let why_disabled = move || {
        let report = import.report.read();
        let report = report.as_ref().filter(|_| !is_busy() && !is_ready())?;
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
                <button type="button" class="button" disabled=move || submit.is_writing() on:click=move |_| import.choose(None)>"Cancel"</button>
                <button type="button" class="button" disabled=move || !is_ready() on:click=move |_| import.draft(here)>"Save as a draft"</button>
                <button type="button" class="button primary" disabled=move || !is_ready() on:click=move |_| import.commit()>"Import"</button>
            </div>
        }
        .into_any()
    };
    view! { <div class="stack import-footer">{move || submit.error.read().as_ref().map(alert)}{when(move || import.file.read().is_some(), buttons)}</div> }.into_any()
}
