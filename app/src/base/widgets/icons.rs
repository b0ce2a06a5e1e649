//! Line icons on a 16-unit grid.

use leptos::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Icon {
    Alert,
    Arrow,
    Check,
    Chevron,
    Clock,
    Close,
    Down,
    Download,
    Edit,
    Group,
    Key,
    Link,
    Logo,
    Menu,
    Merge,
    Minus,
    Move,
    Org,
    Plan,
    Plus,
    Question,
    Resource,
    Restore,
    Search,
    Share,
    Switch,
    Ticks,
    Trash,
}

impl Icon {
    fn path(self) -> &'static str {
        match self {
            Self::Alert => "M8 2.2 14.3 13.3H1.7zM8 6.5v3M8 11.3v.1",
            Self::Arrow => "M2.5 8h11M9.5 4l4 4-4 4",
            Self::Check => "m3 8.5 3.2 3.2L13 4.5",
            Self::Chevron => "m6 4 4 4-4 4",
            Self::Clock => "M8 14A6 6 0 1 0 8 2a6 6 0 0 0 0 12M8 4.8V8l2.2 1.4",
            Self::Close => "m4 4 8 8M12 4l-8 8",
            Self::Down => "m4 6 4 4 4-4",
            Self::Download => "M8 2.5v8M5 7.7l3 2.8 3-2.8M3 13.5h10",
            Self::Edit => "m10.5 2.7 2.8 2.8-7.6 7.6-3.3.5.5-3.3zM9 4.2 11.8 7",
            Self::Group => {
                "M6 7.5a2.2 2.2 0 1 0 0-4.4 2.2 2.2 0 0 0 0 4.4M1.8 13a4.2 3.6 0 0 1 8.4 0M10.5 3.3a2.2 2.2 0 0 1 0 4M12 9.8a3.8 3.6 0 0 1 2.2 3.2"
            }
            Self::Key => "M5.2 13.5a2.7 2.7 0 1 0 0-5.4 2.7 2.7 0 0 0 0 5.4M7.2 8.8 13 3M11 5l2 2",
            Self::Link => "M6.5 5H5a3 3 0 0 0 0 6h1.5M9.5 5H11a3 3 0 0 1 0 6H9.5M5.5 8h5",
            Self::Logo => {
                "M4 4.8v8h5.5M4 8.3h5.5M4 4.8a1.5 1.5 0 1 0 0-3 1.5 1.5 0 0 0 0 3M9.5 7h4v2.6h-4zM9.5 11.5h4v2.6h-4z"
            }
            Self::Menu => "M2.5 4h11M2.5 8h11M2.5 12h11",
            Self::Merge => "M2 3.5h2L8 8l-4 4.5H2M8 8h6M11.3 5.2 14 8l-2.7 2.8",
            Self::Minus => "M3 8h10",
            Self::Move => "M3 2.5V8a2 2 0 0 0 2 2h8.5M10 6.5l3.5 3.5-3.5 3.5",
            Self::Org => "M6 2h4v3.5H6zM2 10.5h4V14H2zM10 10.5h4V14h-4zM8 5.5V8M4 10.5V8h8v2.5",
            Self::Plan => "M3.5 2h9v12h-9zM6 5.3h4M6 8h4M6 10.7h2.2",
            Self::Plus => "M8 3v10M3 8h10",
            Self::Question => {
                "M8 14A6 6 0 1 0 8 2a6 6 0 0 0 0 12M6.3 6.5a1.7 1.7 0 1 1 2.5 1.5c-.5.3-.8.6-.8 1.1M8 11.2v.1"
            }
            Self::Resource => "M8 1.8 13.5 5v6L8 14.2 2.5 11V5zM2.5 5 8 8.2 13.5 5M8 8.2v6",
            Self::Restore => "M3 3v3.5h3.5M3.3 6.5A5 5 0 1 1 3.4 10",
            Self::Search => "M7 11.5a4.5 4.5 0 1 0 0-9 4.5 4.5 0 0 0 0 9M10.3 10.3l3.2 3.2",
            Self::Share => "M8 10V2M5 4.8 8 2l3 2.8M3 8v5.5h10V8",
            Self::Switch => "m5 6 3-3 3 3M5 10l3 3 3-3",
            Self::Ticks => "m2 4.5 1.5 1.5L6 3M2 11.5 3.5 13 6 10M8.5 4.5H14M8.5 11.5H14",
            Self::Trash => "M2.5 4.3h11M6 4.3V2.5h4v1.8M4 4.3l.6 9.2h6.8l.6-9.2",
        }
    }
}

pub fn icon(icon: Icon) -> AnyView {
    view! { <svg class="icon" viewBox="0 0 16 16" aria-hidden="true"><path d=icon.path() /></svg> }.into_any()
}
