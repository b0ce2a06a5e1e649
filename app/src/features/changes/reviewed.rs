//! The preview that the user is looking at. It changes only when they change the request, or with a notice.

use super::{
    impact::{FIRST_PEOPLE, impact_of},
    people::Source,
};
use crate::base::*;

#[derive(Clone, Copy)]
pub struct Reviewed {
    call: Memo<Option<Call<Preview>>>,
    preview: Query<Preview>,
    /// How often the preview of this request has gone stale and been replaced.
    stale_count: RwSignal<u32>,
}

impl Reviewed {
    /// When `submit` is refused as stale, the fresh preview takes the old one's place.
    pub fn new(submit: Submit, call: impl Fn() -> Option<Call<Preview>> + Send + Sync + 'static) -> Self {
        Self::start(submit, Box::new(call))
    }

    fn start(submit: Submit, call: Box<dyn Fn() -> Option<Call<Preview>> + Send + Sync>) -> Self {
        let call = Memo::new(move |_| call());
        let preview = Query::without_refresh(move || Some(call.get()?.page(FIRST_PEOPLE, None)));
        let stale_count = RwSignal::new(0);
        react(move || {
            call.track();
            stale_count.set(0);
            submit.error.set(None);
        });
        let submitted = StoredValue::new(None);
        react(move || {
            if submit.busy.get() {
                submitted.set_value(call.get_untracked());
            }
        });
        react(move || {
            if let Some(fresh) = submit.error.get().and_then(|problem| problem.preview.clone()) {
                submit.error.set(None);
                // If the user has changed the request meanwhile, this preview is not of the one on show.
                if submitted.get_value() == call.get_untracked() {
                    preview.state.set(Some(Ok(fresh)));
                }
                *stale_count.write() += 1;
            }
        });
        Self { call, preview, stale_count }
    }

    pub fn preview(self) -> Option<Preview> {
        self.preview.value()
    }

    pub fn token(self) -> Option<String> {
        self.preview().map(|preview| preview.token)
    }

    pub fn is_blocked(self) -> bool {
        self.preview.loading.get() || self.preview().is_none_or(|preview| !preview.blockers.is_empty())
    }

    /// `verb` says what happens to the affected things, such as "moves".
    pub fn view(self, verb: &'static str) -> AnyView {
        let outdated = Callback::new(move |()| {
            self.preview.retry();
            *self.stale_count.write() += 1;
        });
        let body = loaded(self.preview, move |preview| {
            let source = self.call.get_untracked().map(|call| Source {
                call: call.read_as(),
                token: preview.token.clone(),
                outdated,
            });
            let affected = Some(contents(preview.affected)).filter(|affected| !affected.is_empty());
            view! {
                {impact_of(&preview, source)}
                {affected.map(|affected| paragraph("muted", format!("This {verb} {affected}.")))}
            }
            .into_any()
        });
        // It takes the keyboard, so that it is in view and a second Enter confirms nothing unread.
        let changed = keyed(Memo::new(move |_| self.stale_count.get()), |stale_count| {
            let text =
                "The impact changed while you were looking. Nothing was done. Check it again before you confirm.";
            (stale_count > 0).then(|| focused(alert(&Problem::new(Code::PreviewStale, text)))).into_any()
        });
        let is_busy = move || self.preview.loading.get().to_string();
        let shown = view! { <div class="stack impact" aria-live="polite" aria-busy=is_busy>{body}</div> };
        view! { {changed} {shown} }.into_any()
    }
}
