//! Sorts the rows of a table into headers and data.
//!
//! Taking a row of samples for a header, or a header for samples, would shift a response by one
//! sample. Rows that could be either are refused.

use super::delimited::{SEPARATORS, Splitter};
use super::{Cell, Column, Heading, preamble, sideways};
use crate::budget::Budget;
use crate::error::excerpt;
use crate::{Address, Error, Options};

const MAX_HEADER_ROWS: usize = 500;

#[derive(Debug)]
struct TextRow {
    line: usize,
    text: String,
    cells: Vec<Cell>,
    is_comment: bool,
}

/// Rows of numbers, and the text rows above them.
#[derive(Debug, Default)]
pub(crate) struct Block {
    name: Option<String>,
    header: Vec<TextRow>,
    columns: Vec<Vec<f64>>,
    pub first_line: usize,
    /// The lines of its first few rows.
    first_lines: Vec<usize>,
    /// Whether another block comes before this one in the same text or worksheet.
    pub continues: bool,
    /// The first comment, and the first blank line, between its rows. Blank lines above them count too.
    pub comment_line: Option<usize>,
    pub blank_line: Option<usize>,
    last_line: usize,
    pub notes: Vec<String>,
}

/// Collects blocks, row by row.
pub(crate) struct Blocks {
    sheet: Option<String>,
    header_rows: Option<usize>,
    runs_down: bool,
    done: Vec<Block>,
    pending: Vec<TextRow>,
    /// The line of the last row of numbers, if it has fewer cells than the row before it.
    short_line: Option<usize>,
    last_width: usize,
    zeros: Zeros,
}

/// How a text of one column spells zero.
#[derive(Clone, Copy, Default)]
struct Zeros {
    first_is_bare: bool,
    /// Whether a later row is `0`, and whether one is `0.0`.
    later_is_bare: bool,
    later_has_point: bool,
}

fn is_comment(text: &str) -> bool {
    let text = text.trim_start().trim_start_matches('"');
    // Spreadsheets write errors such as `#REF!` in place of numbers.
    let is_error = text.split([',', ';', '\t']).next().is_some_and(|cell| {
        cell.starts_with('#')
            && !cell.contains(' ')
            && (cell.ends_with(['!', '?']) || cell.starts_with("###"))
    });
    (text.starts_with(['*', '#', '%', '!']) || text.starts_with("//")) && !is_error
}

impl Blocks {
    pub fn new(sheet: Option<&str>, options: &Options) -> Self {
        Self {
            sheet: sheet.map(excerpt),
            header_rows: options.header_rows,
            runs_down: options.axis == Some(0),
            done: Vec::new(),
            pending: Vec::new(),
            short_line: None,
            last_width: 0,
            zeros: Zeros::default(),
        }
    }

    /// Adds a row of a worksheet, where every cell has its place.
    pub fn push(&mut self, line: usize, cells: &[Cell], budget: &mut Budget) -> Result<(), Error> {
        if self.is_data(line, cells) {
            return self.push_numbers(line, cells, budget);
        }
        let text = cells.iter().map(Cell::text).collect::<Vec<_>>().join("\t");
        self.push_text(line, &text, cells)
    }

    /// Adds a line of text. With `padded` separators, an empty cell cannot be told from none.
    pub fn push_line(
        &mut self,
        line: usize,
        text: &str,
        cells: &[Cell],
        padded: bool,
        budget: &mut Budget,
    ) -> Result<(), Error> {
        if !self.is_data(line, cells) {
            return self.push_text(line, text, cells);
        }
        let filled = cells.iter().rposition(|cell| *cell != Cell::Empty).map_or(0, |last| last + 1);
        if let Some(block) = self.done.last().filter(|_| self.pending.iter().all(|row| row.is_comment)) {
            if filled > block.width() || (padded && filled < block.width()) {
                return Err(Error::Ambiguous(format!(
                    "line {line} has {filled} cells and line {} has {}: \"{}\"; put numbers with a comma in \
                     quotes, or give `header_rows` if the table starts later",
                    block.first_line,
                    block.width(),
                    excerpt(text)
                )));
            }
            self.short_line = (cells.len() < self.last_width.min(block.width())).then_some(line);
            self.zeros.later_is_bare |= text.trim() == "0";
            self.zeros.later_has_point |= text.trim() == "0.0";
        } else {
            self.zeros.first_is_bare = self.done.is_empty() && text.trim() == "0";
        }
        self.last_width = cells.len();
        self.push_numbers(line, cells, budget)
    }

    fn is_data(&self, line: usize, cells: &[Cell]) -> bool {
        self.header_rows.is_none_or(|rows| line > rows)
            && cells.iter().any(|cell| *cell != Cell::Empty)
            && !cells.iter().any(|cell| matches!(cell, Cell::Text(_)))
    }

    fn push_text(&mut self, line: usize, text: &str, cells: &[Cell]) -> Result<(), Error> {
        if cells.iter().all(|cell| *cell == Cell::Empty) {
            return Ok(());
        }
        if self.pending.len() == MAX_HEADER_ROWS {
            return Err(not_numbers(&self.pending[MAX_HEADER_ROWS / 2]));
        }
        let row = TextRow { line, text: text.into(), cells: cells.to_vec(), is_comment: is_comment(text) };
        if self.done.is_empty() && self.header_rows.is_some_and(|rows| line > rows) && !row.is_comment {
            return Err(not_numbers(&row));
        }
        self.pending.push(row);
        Ok(())
    }

    fn push_numbers(&mut self, line: usize, cells: &[Cell], budget: &mut Budget) -> Result<(), Error> {
        // Comments between rows of numbers are passed over, unless they head a new table.
        let heads_table = |row: &TextRow| !row.is_comment || Heading::read(&row.cells[0].text()).is_axis();
        if self.done.is_empty() || self.pending.iter().any(heads_table) {
            let above = self.pending.iter().rfind(|row| !row.is_comment);
            let trusted = self.done.is_empty() && self.header_rows.is_some();
            if let Some(row) = above.filter(|row| !trusted && may_be_data(row, cells.len())) {
                return Err(not_numbers(row));
            }
            budget.variable("", 0)?;
            budget.numbers(self.pending.iter().map(|row| 8 * row.cells.len() + row.text.len() / 8).sum())?;
            let (header, continues) = (std::mem::take(&mut self.pending), !self.done.is_empty());
            let last_line = header.last().map_or(0, |row| row.line);
            self.done.push(Block { header, first_line: line, last_line, continues, ..Block::default() });
        }
        let Some(block) = self.done.last_mut() else { return Ok(()) };
        block.comment_line = block.comment_line.or(self.pending.first().map(|row| row.line));
        self.pending.clear();
        if block.first_lines.len() <= preamble::MOST_ROWS {
            block.first_lines.push(line);
        }
        let previous = std::mem::replace(&mut block.last_line, line);
        block.blank_line = block.blank_line.or((line > previous + 1).then_some(previous + 1));
        let (rows, width) = (block.rows(), block.width().max(cells.len()));
        budget.numbers(width + (width - block.width()) * rows)?;
        block.columns.resize_with(width, || vec![f64::NAN; rows]);
        for (index, column) in block.columns.iter_mut().enumerate() {
            column.push(if let Some(Cell::Number(number)) = cells.get(index) { *number } else { f64::NAN });
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<Block>, Error> {
        let Some(last) = self.done.last_mut() else { return Ok(Vec::new()) };
        if let Some(line) = self.short_line {
            return Err(Error::truncated(&format!(
                "line {line}, which has fewer cells than the line before"
            )));
        }
        if let Some(row) = self.pending.iter().find(|row| !row.is_comment && starts_like_data(row)) {
            return Err(not_numbers(row));
        }
        if let Some(row) = self.pending.iter().find(|row| !row.is_comment) {
            last.notes.push(format!(
                "the text from line {} on was left out: \"{}\"",
                row.line,
                excerpt(&row.text)
            ));
        }
        if !self.runs_down && last.width() >= sideways::FEW && last.rows() < 8 {
            return Err(Error::Ambiguous(
                "the signals seem to be in rows; put each in a column, or give `axis` as 0 if they are"
                    .into(),
            ));
        }
        if self.header_rows.is_none() {
            self.done[0].settle_numbered_columns(self.zeros, self.sheet.is_some())?;
            self.done[0].refuse_preamble()?;
        }
        let several = self.done.len() > 1;
        for (index, block) in self.done.iter_mut().enumerate() {
            let numbered = || format!("{}[{index}]", self.sheet.as_deref().unwrap_or("block"));
            block.name = if several { Some(numbered()) } else { self.sheet.clone() };
        }
        Ok(self.done)
    }
}

fn not_numbers(row: &TextRow) -> Error {
    let culprit =
        row.cells.iter().find(|cell| matches!(cell, Cell::Text(_))).map(Cell::text).unwrap_or_default();
    Error::Ambiguous(format!(
        "line {} looks like data, but \"{culprit}\" is not a number like the others; correct it, give \
         `decimal`, or give `header_rows` if the line is a title",
        row.line
    ))
}

fn starts_like_data(row: &TextRow) -> bool {
    row.cells.iter().find(|cell| **cell != Cell::Empty).is_some_and(Cell::resembles_number)
}

/// Whether the text row above a table could be its first row of data, damaged.
fn may_be_data(row: &TextRow, width: usize) -> bool {
    let is_like_sample = |cell: &Cell| match cell {
        // Responses start at zero; channels that are numbered from zero follow the name of an axis.
        Cell::Number(x) => x.fract() != 0.0 || (*x == 0.0 && !Heading::read(&row.cells[0].text()).is_axis()),
        Cell::Text(text) => {
            text.as_bytes().windows(6).any(|run| {
                run[0].is_ascii_digit() && b".,".contains(&run[1]) && run[2..].iter().all(u8::is_ascii_digit)
            }) && text.split_whitespace().count() <= 2
                && text.matches('.').count() <= 1
        }
        Cell::Empty | Cell::Missing => false,
    };
    // Above a single column, spaces in a row do not separate cells.
    let has_sample = row.cells.len() == width && row.cells.iter().any(is_like_sample)
        || width == 1 && is_like_sample(&Cell::Text(row.text.clone()));
    let is_setting = crate::rate::stated_rate(&row.text.to_lowercase()).is_some();
    let is_error = row.text.trim_start().starts_with('#');
    starts_like_data(row) || is_error || (has_sample && !is_setting)
}

impl Block {
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    fn rows(&self) -> usize {
        self.columns.first().map_or(0, Vec::len)
    }

    pub fn size(&self) -> usize {
        self.width() * self.rows()
    }

    pub fn has_numbers_of(&self, other: &Self) -> bool {
        let bits = |block: &Self| -> Vec<u64> {
            block.columns.iter().flatten().filter(|x| !x.is_nan()).map(|x| x.to_bits()).collect()
        };
        self.rows() == other.rows() && bits(self) == bits(other)
    }

    pub fn header_text(&self) -> String {
        self.header.iter().map(|row| row.text.as_str()).collect::<Vec<_>>().join("\n")
    }

    pub fn has_heading_for_each_column(&self) -> bool {
        self.header.last().is_some_and(|row| row.cells.len() == self.width())
    }

    pub fn is_headed_by_axis(&self) -> bool {
        self.header.last().is_some_and(|row| Heading::read(&row.cells[0].text()).is_axis())
    }

    /// pandas heads unnamed columns 0, 1, 2…, which reads as a row of samples.
    fn settle_numbered_columns(&mut self, zeros: Zeros, is_worksheet: bool) -> Result<(), Error> {
        if self.rows() < 2 || self.header.iter().any(|row| row.cells.len() == self.width() && !row.is_comment)
        {
            return Ok(());
        }
        let has_index = self.columns[0][0].is_nan() && self.columns[0][1] == 0.0;
        let named = &self.columns[usize::from(has_index)..];
        let counts =
            !named.is_empty() && named.iter().enumerate().all(|(index, column)| column[0] == index as f64);
        let is_unlike_the_rest = zeros.first_is_bare && !zeros.later_is_bare;
        if counts && has_index {
            self.columns.iter_mut().for_each(|column| _ = column.remove(0));
            self.first_lines.remove(0);
            self.notes.push(format!("line {} was read as the numbers of the columns", self.first_line));
        } else if counts && (named.len() > 1 || is_unlike_the_rest && zeros.later_has_point) {
            return Err(Error::Ambiguous(format!(
                "line {} may number the columns or hold the first samples; give `header_rows` as {} or {}",
                self.first_line,
                self.first_line,
                self.first_line - 1
            )));
        } else if counts && (is_unlike_the_rest || is_worksheet) && preamble::is_fractional(&named[0]) {
            // A worksheet keeps no spelling that could tell the two apart.
            self.notes.push(format!(
                "the 0 in line {0} was read as a sample; if it is a heading, as pandas writes one, give \
                 `header_rows` as {0}",
                self.first_line
            ));
        }
        Ok(())
    }

    fn refuse_preamble(&self) -> Result<(), Error> {
        let Some(row) = preamble::last_row(&self.columns) else { return Ok(()) };
        let numbers = self.columns.iter().map(|column| column[row]).filter(|x| !x.is_nan());
        let numbers = excerpt(&numbers.map(|x| x.to_string()).collect::<Vec<_>>().join(", "));
        let line = self.first_lines[row];
        Err(Error::Ambiguous(format!(
            "line {line}, \"{numbers}\", is unlike the samples below it, and may be a heading, a rate or a length; \
             give `header_rows` as {line}, or as {} if it holds samples",
            self.first_line - 1
        )))
    }

    /// A header row's text for each column, if it has one for each that is in use.
    fn labels(&self, row: &TextRow, used: &[usize]) -> Option<Vec<String>> {
        let fits = |labels: &Vec<String>| {
            let last_label = labels.iter().rposition(|label| !label.is_empty());
            last_label.is_some_and(|last| last < self.width())
                && used.iter().skip(1).all(|&index| labels.get(index).is_some_and(|label| !label.is_empty()))
        };
        let uncommented = row.text.trim_start().trim_start_matches(['*', '#', '%', '!', '/', ' ']);
        let own = (!row.is_comment).then(|| row.cells.iter().map(Cell::text).collect());
        // Headers are often separated in another way than the numbers below them.
        let split_again = SEPARATORS.into_iter().map(|separator| {
            let mut labels: Vec<String> = Vec::new();
            for field in Splitter::new(separator).split(uncommented, |field| excerpt(field.trim_matches('"')))
            {
                match labels.last_mut() {
                    Some(last) if field.starts_with(['(', '[']) && !last.ends_with([')', ']']) => {
                        *last += &field
                    }
                    _ => labels.push(field),
                }
            }
            labels
        });
        // A title can have as many words as the table has columns; a header starts with its axis.
        let credible = |labels: &Vec<String>| {
            Heading::read(&labels[0]).is_axis()
                && labels[1..].iter().any(|label| Heading::read(label).is_known())
                || row.is_comment && labels.len() > 1 && uncommented.contains(['\t', ',', ';'])
        };
        own.filter(fits).or_else(|| split_again.filter(fits).find(credible))
    }

    pub fn into_columns(mut self, notes: &mut Vec<String>) -> Vec<Column> {
        let used: Vec<usize> =
            (0..self.width()).filter(|&index| self.columns[index].iter().any(|x| !x.is_nan())).collect();
        let nearest = self.header.iter().enumerate().rev().take(3);
        let labelled = nearest.filter_map(|(index, row)| Some((index, self.labels(row, &used)?))).next();
        let (label_row, labels) = labelled.unwrap_or_default();
        let above: Vec<&TextRow> =
            self.header[..label_row].iter().rev().take(3).filter(|row| !row.is_comment).collect();
        let label = |index: usize| labels.get(index).cloned().unwrap_or_default();
        // A row of bare units has the quantities in the row above it.
        let only_units = used.iter().all(|&index| Heading::is_bare_unit(&label(index)));
        let quantities = above.first().and_then(|row| self.labels(row, &used)).filter(|_| only_units);
        let has_no_numbers = |(index, label): &(usize, &String)| !label.is_empty() && !used.contains(index);
        let empty = labels.iter().enumerate().filter(has_no_numbers).take(8);
        notes.extend(empty.map(|(index, label)| format!("column {index}, \"{label}\", holds no numbers")));
        let mut columns: Vec<Column> = Vec::new();
        for &index in &used {
            let mut heading = Heading::read(&label(index));
            if let Some(quantity) =
                quantities.as_ref().and_then(|row| row.get(index)).filter(|_| !heading.is_known())
            {
                heading = Heading::read(&format!("{quantity} {}", label(index)));
            }
            // Audio Precision and Klippel name a curve above its frequency column.
            let after_axis = index > 0 && columns.last().is_some_and(|left| left.heading.is_axis());
            let repeats_axis = used.iter().filter(|&&other| label(other) == label(used[0])).nth(1).is_some();
            let title = above.iter().filter(|_| only_units || repeats_axis).find_map(|row| {
                let text = |index: usize| row.cells.get(index).map(Cell::text).filter(|text| text.len() > 1);
                text(index).or_else(|| text(index.checked_sub(1).filter(|_| after_axis)?))
            });
            if let Some(title) = title.as_ref().filter(|_| after_axis) {
                heading.stem = Heading::read(title).stem;
            }
            columns.push(Column {
                address: Address { variable: self.name.clone(), column: Some(index), ..Address::default() },
                name: title.or(Some(label(index))).filter(|name| !name.is_empty()),
                heading,
                values: std::mem::take(&mut self.columns[index]),
            });
        }
        columns
    }
}
