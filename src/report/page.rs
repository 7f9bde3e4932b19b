//! The page around the figures.

use super::figure::Figure;
use super::tables::Rows;
use quick_xml::escape::escape;

/// The styles and the page's title.
const HEAD: &str = include_str!("head.html");
/// The script behind the buttons.
const FOOT: &str = include_str!("foot.html");
const SAVE_BUTTONS: &str =
    r#"Save as <button data-save="svg">SVG</button> <button data-save="png">PNG</button>"#;

/// All of its text is plain text, whoever wrote it; only [`html`] makes markup.
#[derive(Default)]
pub struct Section {
    pub heading: String,
    pub notes: Vec<String>,
    /// The first row is the header.
    pub table: Rows,
    pub figures: Vec<Figure>,
    pub scenario: Option<String>,
}

impl Section {
    /// Names the files that its figures show.
    pub fn showing(mut self, source: &str) -> Self {
        for figure in &mut self.figures {
            figure.source = source.into();
        }
        self
    }
}

pub struct DrawnFigure {
    /// The name that it is saved under.
    pub stem: String,
    pub svg: String,
}

/// `drawn` holds the figures of all sections, in their order.
pub fn html(sections: &[Section], drawn: Vec<DrawnFigure>) -> String {
    let mut drawn = drawn.into_iter();
    let mut page = String::from(HEAD);
    for section in sections {
        page += &format!("<h2>{}</h2>\n", escape(&section.heading));
        for note in &section.notes {
            if !note.is_empty() {
                page += &format!("<p>{}</p>\n", escape(note));
            }
        }
        if !section.table.is_empty() {
            page += &table_html(&section.table);
        }
        page += &figures_html(drawn.by_ref().take(section.figures.len()));
        if let Some(scenario) = &section.scenario {
            let toml = escape(scenario);
            page += &format!("<details><summary>Scenario</summary><pre>{toml}</pre></details>\n");
        }
    }
    page + FOOT
}

fn table_html(rows: &Rows) -> String {
    let mut html = String::from("<div class=\"scroll\"><table>\n");
    for (index, row) in rows.iter().enumerate() {
        let tag = if index == 0 { "th" } else { "td" };
        html += "<tr>";
        for cell in row {
            html += &format!("<{tag}>{}</{tag}>", escape(cell));
        }
        html += "</tr>\n";
    }
    html + "</table></div>\n"
}

fn figures_html(figures: impl Iterator<Item = DrawnFigure>) -> String {
    let mut html = String::from("<div class=\"figures\">\n");
    for DrawnFigure { stem, svg } in figures {
        html += &format!("<figure id=\"{stem}\">{svg}");
        html += &format!("<figcaption>{SAVE_BUTTONS}</figcaption></figure>\n");
    }
    html + "</div>\n"
}
