//! The whole name and key of the row under the pointer or the keyboard, where the row has no room for them.

use super::{Drag, Tree, rows::row_id};
use crate::base::*;

#[derive(Clone, PartialEq)]
struct Tooltip {
    name: String,
    key: Option<String>,
    /// Beside the row, as a value of `translate`.
    place: String,
}

impl Tree {
    /// `scrolled` is tracked, to follow the row.
    pub(super) fn tooltip(self, drag: Drag, scrolled: impl Fn() + 'static) -> AnyView {
        let tooltip = RwSignal::new(None::<Tooltip>);
        react(move || {
            scrolled();
            let typed_at = self.cursor.get().filter(|_| self.has_keyboard.get());
            let org = self.pointed_at.get().or(typed_at).filter(|_| !drag.is_active());
            // The row may be drawn only in this frame.
            request_animation_frame(move || drop(tooltip.try_set(org.and_then(|org| self.measure(org)))));
        });
        let view = move |Tooltip { name, key, place }| {
            view! { <div class="peek" role="tooltip" style:translate=place>{name_with_note(&name, &key.unwrap_or_default())}</div> }
        };
        (move || tooltip.get().map(view)).into_any()
    }

    fn measure(self, org: OrgId) -> Option<Tooltip> {
        let area = self.scroller.try_get_untracked()??.get_bounding_client_rect();
        let row = document().get_element_by_id(&row_id(org))?;
        let name = row.query_selector(".name").ok()??;
        let top = row.get_bounding_client_rect().top();
        let is_abbreviated = name.scroll_width() > name.client_width() || row.query_selector(".tag").ok()?.is_some();
        let Org { name, key, .. } =
            self.find(org).filter(|_| is_abbreviated && (area.top() - 1.0..area.bottom()).contains(&top))?;
        Some(Tooltip { name, key, place: format!("{}px {top}px", area.right() + 16.0) })
    }
}
