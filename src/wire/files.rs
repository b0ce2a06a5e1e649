//! Importing and exporting files.

use macro_rules_attribute::apply;

use super::Preview;
use crate::ids::OrgId;

#[apply(answer)]
#[derive(Copy, Default, Eq, Hash)]
pub enum ImportKind {
    #[default]
    Orgs,
    Members,
    Resources,
}

#[apply(answer)]
#[derive(Copy, Default, Eq)]
pub enum OnProblem {
    #[default]
    Refuse,
    Repair,
}

/// A column is named by its header, or by its position as `#3`. An empty name means "no such column". Columns that
/// are not named here are detected.
#[apply(query)]
pub struct ImportOptions {
    /// What the rows are: orgs, unless given.
    pub kind: Option<ImportKind>,
    pub key: Option<String>,
    pub name: Option<String>,
    /// The column with each org's parent, by its key or its name.
    pub parent: Option<String>,
    /// A column for each level, from the top down: `CODE:NAME,CODE:NAME`, or `NAME,NAME` without codes.
    pub levels: Option<String>,
    /// The column with each org's path, such as `Sales / Europe`.
    pub path: Option<String>,
    /// What divides the parts of a path.
    pub separator: Option<String>,
    /// For members and resources: the column with the org's key. An empty cell is the org imported into.
    pub org: Option<String>,
    /// For resources.
    pub r#type: Option<String>,
    /// For members.
    pub email: Option<String>,
    /// For members: a built-in role, or a custom one's name.
    pub role: Option<String>,
    /// For members.
    pub expires: Option<String>,
    /// The sheet of a workbook. The first one with a table, unless given.
    pub sheet: Option<String>,
    /// Such as `windows-1252`. Detected, unless given.
    pub encoding: Option<String>,
    pub on_problem: Option<OnProblem>,
    /// The `token` of a preview. The import is refused if it would no longer do the same.
    pub preview_token: Option<String>,
}

#[apply(answer)]
#[derive(Copy, Eq, Hash)]
#[non_exhaustive]
pub enum LayoutKind {
    /// A key column and a parent column.
    Parent,
    Levels,
    Path,
    /// JSON with each org's children inside it.
    Nested,
    Members,
    Resources,
}

#[apply(answer)]
pub struct Level {
    pub code: Option<String>,
    pub name: String,
}

/// How a file was read: the header of the column that plays each part.
#[apply(answer)]
#[derive(Default)]
pub struct Layout {
    /// `null` if the layout could not be told. `problems` then says why.
    pub kind: Option<LayoutKind>,
    pub key: Option<String>,
    pub name: Option<String>,
    pub parent: Option<String>,
    pub levels: Vec<Level>,
    pub path: Option<String>,
    pub separator: Option<String>,
    pub org: Option<String>,
    pub r#type: Option<String>,
    pub email: Option<String>,
    pub role: Option<String>,
    pub expires: Option<String>,
}

/// What a file looked like.
#[apply(answer)]
#[derive(Default)]
pub struct FileInfo {
    /// `csv`, `tsv`, `xlsx` or `json`.
    pub format: String,
    /// `null` for a workbook.
    pub encoding: Option<String>,
    pub sheet: Option<String>,
    pub sheets: Vec<String>,
    pub columns: Vec<String>,
    pub rows: u64,
    /// The first few rows.
    pub sample: Vec<Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RowCode {
    /// The file can be read in more than one way, or in none. Name the columns; no repair applies.
    AmbiguousLayout,
    UnknownParent,
    OwnParent,
    Cycle,
    DuplicateKey,
    SeveralParents,
    MissingKey,
    MissingName,
    TooDeep,
    KeyTaken,
    ExtraCells,
    InvalidValue,
    UnknownOrg,
    UnknownUser,
    UnknownRole,
}

#[apply(answer)]
pub struct RowProblem {
    /// The line of the file, or the row of the sheet, from 1.
    pub line: u32,
    pub code: RowCode,
    pub detail: String,
    /// What `onProblem=repair` does about it.
    pub repair: Option<String>,
}

#[apply(answer)]
#[derive(Copy, Default, Eq)]
pub struct ImportCounts {
    pub created: u64,
    /// One that is both renamed and moved counts as both.
    pub renamed: u64,
    pub moved: u64,
    /// Grants whose expiry changes.
    pub updated: u64,
    pub unchanged: u64,
    /// What is in the subtree but not in the file. It is left alone.
    pub missing: u64,
    pub users_created: u64,
}

#[apply(answer)]
pub struct MissingOrg {
    pub id: OrgId,
    pub name: String,
    pub key: Option<String>,
}

/// One org of the tree that an import would leave.
#[apply(answer)]
pub struct PlannedOrg {
    /// 0 for the org imported into.
    pub level: u32,
    pub name: String,
    pub key: Option<String>,
    pub created: bool,
    pub renamed_from: Option<String>,
    /// The name of the parent that it leaves.
    pub moved_from: Option<String>,
    pub missing: bool,
    /// How many of its children are not listed.
    pub more_children: u64,
}

/// Where there are problems, everything else describes the import as it would be with `onProblem=repair`.
#[apply(answer)]
pub struct ImportReport {
    #[serde(flatten)]
    pub counts: ImportCounts,
    pub problems: Vec<RowProblem>,
    /// The first 1,000.
    pub missing_orgs: Vec<MissingOrg>,
    pub file: FileInfo,
    pub layout: Layout,
    /// Previews only: the resulting tree from the top down. Of a large one, the changes and the upper levels.
    pub tree: Vec<PlannedOrg>,
    /// Previews only: the combined effect on access, and any blockers.
    pub impact: Option<Preview>,
    /// Previews only: send it as `previewToken` to commit exactly this.
    pub token: Option<String>,
}

#[apply(answer)]
#[derive(Copy, Default, Eq)]
pub enum ExportFormat {
    #[default]
    Csv,
    Json,
}

#[apply(query)]
pub struct ExportOptions {
    pub format: Option<ExportFormat>,
}
