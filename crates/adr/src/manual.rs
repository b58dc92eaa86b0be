//! The reference page of a document, in man(7) markup.

use crate::{Api, Declaration, Doc, Failure, Interface, Method, Property};

/// mandoc wants every page to have a date, and the page must not change from one run to the next.
const DATE: &str = "2026-12-20";
const WIDTH: usize = 78;

impl Api {
    /// What its reference page is called: `smf` for version 1, and `smf-2` for version 2.
    pub fn page_name(&self) -> String {
        match self.version.major {
            1 => self.short_name().to_owned(),
            major => format!("{}-{major}", self.short_name()),
        }
    }

    /// Its reference page, for section 3RAD of the manual.
    pub fn manual(&self) -> String {
        let mut page = Page::default();
        let name = self.page_name();
        page.request(".\\\" Written by radadrgen; change the interface document instead.");
        page.request(&format!(
            ".TH {} 3RAD {DATE} Sundog \"RAD Modules\"",
            name.to_uppercase()
        ));
        page.request(".SH NAME");
        let summary = Some(self.doc.summary.as_str()).filter(|it| !it.is_empty());
        let summary = escape(&summary.unwrap_or("a RAD module").replace('`', ""));
        page.request(&format!("{name} \\- {summary}"));
        page.request(".SH DESCRIPTION");
        page.text(&format!(
            "This is version {} of `{}`. A type that ends in `?` may be null, and one that ends in \
             `[]` is a list.",
            self.version, self.name
        ));
        page.paragraphs(&self.doc.paragraphs, ".PP");
        self.concrete_interfaces().for_each(|it| page.interface(it));
        page.types(self);
        page.request(".SH SEE ALSO");
        page.request(".BR rad (8)");
        page.0
    }
}

#[derive(Default)]
struct Page(String);

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '\\' => escaped += "\\e",
            '-' => escaped += "\\-",
            ' '..='~' => escaped.push(c),
            '\t' => escaped.push(' '),
            _ => escaped += &format!("\\[u{:04X}]", u32::from(c)),
        }
    }
    escaped
}

fn typed(declared: &Declaration) -> String {
    format!(
        "{}{}",
        declared.kind,
        if declared.nullable { "?" } else { "" }
    )
}

fn sentence(summary: &str) -> String {
    let mut rest = summary.chars();
    let first = String::from_iter(rest.next().into_iter().flat_map(char::to_uppercase));
    let stop = if summary.is_empty() || summary.ends_with('.') {
        ""
    } else {
        "."
    };
    format!("{first}{}{stop}", rest.as_str())
}

impl Page {
    fn request(&mut self, line: &str) {
        self.0 += line;
        self.0.push('\n');
    }

    fn line(&mut self, escaped: &str) {
        let guard = if escaped.starts_with(['.', '\'']) {
            "\\&"
        } else {
            ""
        };
        self.request(&format!("{guard}{escaped}"));
    }

    /// Running text, with what is between backquotes in bold.
    fn text(&mut self, text: &str) {
        let font = |(at, piece)| match at % 2 {
            0 => escape(piece),
            _ => format!("\\fB{}\\fR", escape(piece)),
        };
        let mut line = String::new();
        for word in String::from_iter(text.split('`').enumerate().map(font)).split_whitespace() {
            if !line.is_empty() && line.len() + word.len() >= WIDTH {
                self.line(std::mem::take(&mut line).trim_end());
            }
            line = line + word + " ";
        }
        if !line.is_empty() {
            self.line(line.trim_end());
        }
    }

    fn paragraphs(&mut self, paragraphs: &[String], opening: &str) {
        for paragraph in paragraphs {
            self.request(opening);
            if paragraph.contains('\n') {
                self.request(".nf");
                (paragraph.lines()).for_each(|line| self.line(escape(line).trim_end()));
                self.request(".fi");
            } else {
                self.text(paragraph);
            }
        }
    }

    fn introduction(&mut self, doc: &Doc) {
        self.text(&sentence(&doc.summary));
        self.paragraphs(&doc.paragraphs, ".PP");
    }

    fn item(&mut self, name: &str, rest: &str, doc: &Doc) {
        self.request(".TP");
        self.line(&format!("\\fB{name}\\fR{}", escape(rest)));
        self.text(&sentence(&doc.summary));
        self.paragraphs(&doc.paragraphs, ".IP");
    }

    fn declaration(&mut self, declared: &Declaration, note: &str) {
        self.item(
            &declared.name,
            &format!(": {}{note}", typed(declared)),
            &declared.doc,
        );
    }

    /// What is said of a part of an item, if anything is.
    fn remark(&mut self, label: &str, doc: &Doc) {
        if *doc != Doc::default() {
            self.request(".IP");
            self.text(&format!("{label}: {}", doc.summary));
            self.paragraphs(&doc.paragraphs, ".IP");
        }
    }

    fn interface(&mut self, interface: &Interface) {
        self.request(&format!(".SH INTERFACE {}", interface.name));
        self.introduction(&interface.doc);
        if !interface.keys.is_empty() {
            self.text(&format!(
                "An object's id is `{}`.",
                interface.keys.join(",")
            ));
        }
        let special = Vec::from_iter(interface.create.iter().chain(&interface.delete));
        self.section("Creation and deletion", special, Page::method);
        self.section("Properties", &interface.properties, Page::property);
        self.section("Methods", &interface.methods, Page::method);
        self.section("Events", &interface.events, |page, event| {
            page.declaration(event, "")
        });
    }

    fn section<T>(
        &mut self,
        title: &str,
        items: impl IntoIterator<Item = T>,
        show: fn(&mut Page, T),
    ) {
        for (at, item) in items.into_iter().enumerate() {
            if at == 0 {
                self.request(&format!(".SS {title}"));
            }
            show(self, item);
        }
    }

    fn property(&mut self, property: &Property) {
        let access = match (property.access.read, property.access.write) {
            (true, true) => ", writable",
            (true, false) => "",
            (false, _) => ", write-only",
        };
        let error = property
            .read_error
            .as_ref()
            .or(property.write_error.as_ref());
        self.declaration(&property.slot, &format!("{access}{}", failing(error)));
    }

    fn method(&mut self, method: &Method) {
        let argument = |it: &Declaration| format!("{}: {}", it.name, typed(it));
        let arguments = Vec::from_iter(method.arguments.iter().map(argument)).join(", ");
        let result = method
            .result
            .as_ref()
            .map(|it| format!(" -> {}", typed(it)));
        let (result, error) = (result.unwrap_or_default(), failing(method.error.as_ref()));
        self.item(
            &method.name,
            &format!("({arguments}){result}{error}"),
            &method.doc,
        );
        for argument in &method.arguments {
            self.remark(&format!("`{}`", argument.name), &argument.doc);
        }
        (method.result.iter()).for_each(|it| self.remark("Result", &it.doc));
        (method.error.iter()).for_each(|it| self.remark("Error", &it.doc));
    }

    fn types(&mut self, api: &Api) {
        if !api.structs.is_empty() || !api.enums.is_empty() {
            self.request(".SH TYPES");
        }
        for structure in &api.structs {
            self.request(&format!(".SS struct {}", structure.name));
            self.introduction(&structure.doc);
            (structure.fields.iter()).for_each(|field| self.declaration(field, ""));
        }
        for enumeration in &api.enums {
            self.request(&format!(".SS enum {}", enumeration.name));
            self.introduction(&enumeration.doc);
            for (name, scalar, doc) in &enumeration.values {
                self.item(name, &format!(" ({scalar})"), doc);
            }
        }
    }
}

fn failing(failure: Option<&Failure>) -> String {
    match failure.map(|it| &it.payload) {
        Some(Some(payload)) => format!(", fails with {payload}"),
        Some(None) => ", may fail".to_owned(),
        None => String::new(),
    }
}
