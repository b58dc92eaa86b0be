//! XML text, in the layout of `svccfg export`.

/// An element to be written.
pub(super) struct Tag {
    name: String,
    attributes: Vec<(&'static str, String)>,
    children: Vec<Tag>,
    text: String,
}

impl Tag {
    pub(super) fn new(name: impl Into<String>) -> Tag {
        Tag {
            name: name.into(),
            attributes: Vec::new(),
            children: Vec::new(),
            text: String::new(),
        }
    }

    /// Adds an attribute.
    pub(super) fn with(mut self, name: &'static str, value: impl Into<String>) -> Tag {
        self.attributes.push((name, value.into()));
        self
    }

    /// Adds an attribute, if it has a value.
    pub(super) fn with_any(self, name: &'static str, value: Option<&str>) -> Tag {
        value
            .into_iter()
            .fold(self, |tag, value| tag.with(name, value))
    }

    /// Adds an attribute that is false by default, if it is true.
    pub(super) fn with_flag(self, name: &'static str, set: bool) -> Tag {
        self.with_any(name, set.then_some("true"))
    }

    pub(super) fn holding(mut self, children: impl IntoIterator<Item = Tag>) -> Tag {
        self.children.extend(children);
        self
    }

    pub(super) fn with_text(self, text: &str) -> Tag {
        Tag {
            text: text.to_owned(),
            ..self
        }
    }

    /// Whether it has neither attributes nor children.
    pub(super) fn is_bare(&self) -> bool {
        self.attributes.is_empty() && self.children.is_empty()
    }

    pub(super) fn render(&self, depth: usize, out: &mut String) {
        let indent = "  ".repeat(depth);
        out.extend([&indent, "<", &self.name]);
        for (name, value) in &self.attributes {
            out.extend([" ", name, "='"]);
            escape(value, true, out);
            out.push('\'');
        }
        if !self.children.is_empty() {
            out.push_str(">\n");
            self.children
                .iter()
                .for_each(|child| child.render(depth + 1, out));
            out.extend([&indent, "</", &self.name, ">\n"]);
        } else if !self.text.is_empty() {
            out.push('>');
            escape(&self.text, false, out);
            out.extend(["</", &self.name, ">\n"]);
        } else {
            out.push_str("/>\n");
        }
    }
}

/// A parser turns a literal tab or newline in an attribute into a space, and a carriage return
/// anywhere into a newline, so those are written as references.
fn escape(text: &str, in_attribute: bool, out: &mut String) {
    for c in text.chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '\'' if in_attribute => out.push_str("&apos;"),
            '"' if in_attribute => out.push_str("&quot;"),
            '\t' | '\n' if !in_attribute => out.push(c),
            _ if c.is_control() => out.push_str(&format!("&#{};", u32::from(c))),
            _ => out.push(c),
        }
    }
}
