//! Lists, newest first. Ids grow with time, so the last id of a page is the cursor for the next.

use uuid::Uuid;

use crate::Result;
use crate::sql::{Database, Row, Statement};

/// Which of a tenant's calibrations or jobs to list.
#[derive(Clone, Debug)]
pub struct Filter {
    pub subject: Option<String>,
    /// Empty means any.
    pub ids: Vec<Uuid>,
    pub cursor: Option<Uuid>,
    pub limit: u32,
}

#[derive(Clone, Debug)]
pub struct Page<T> {
    pub items: Vec<T>,
    pub next_cursor: Option<Uuid>,
}

impl Statement<'_> {
    /// With no ids, this adds no condition.
    pub fn and_id_among(self, ids: &[Uuid]) -> Self {
        let [first, rest @ ..] = ids else { return self };
        let select = self.append(" AND id IN (?", *first);
        rest.iter().fold(select, |select, id| select.append(", ?", *id)).append_text(")")
    }

    /// Completes a `SELECT … WHERE …` with the filter's ids, cursor and limit. `order` is the column of
    /// ids whose index the page is read from.
    pub async fn page<T>(
        mut self,
        database: &Database,
        filter: &Filter,
        order: &'static str,
        read: fn(&Row) -> Result<T>,
    ) -> Result<Page<T>> {
        self = self.and_id_among(&filter.ids);
        if let Some(cursor) = filter.cursor {
            self = self.append(&format!(" AND {order} < ?"), cursor);
        }
        // One row more tells whether there is another page.
        self = self.append(&format!(" ORDER BY {order} DESC LIMIT ?"), i64::from(filter.limit) + 1);
        let rows = self.all(database).await?;
        let (shown, beyond) = rows.split_at(rows.len().min(filter.limit as usize));
        Ok(Page {
            items: shown.iter().map(read).collect::<Result<_>>()?,
            next_cursor: shown.last().filter(|_| !beyond.is_empty()).map(|row| row.id("id")).transpose()?,
        })
    }
}
