//! Changing a configuration in memory, one scope at a time.

use std::collections::BTreeMap;

use crate::generated::fill_in;
use crate::resource::extend_with_new;
use crate::siblings::Siblings;
use crate::{Config, Error, GLOBAL, Item, Property, Resource, Selector, Shape, alias, rules};

/// One change. Types and properties are named as in the current scope.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Edit {
    /// Opens a new resource of a type.
    Add(String),
    /// Opens the one resource of a type that the selector picks.
    Select(String, Selector),
    /// Removes the one resource that the selector picks or, with [`Selector::ALL`], every one.
    Remove(String, Selector),
    /// Replaces a property's values; with none, it goes back to its default.
    Set(String, Vec<Item>),
    /// Adds to a list, or sets a single value.
    Append(String, Vec<Item>),
    /// Takes values out of a list.
    Subtract(String, Vec<Item>),
    /// Checks the open resource, keeps it and closes it.
    End,
    /// Closes the open resource and forgets its changes.
    Cancel,
}

/// A configuration, and the resources that are open in it. An open resource is a copy, which becomes
/// part of the enclosing scope when it is ended.
#[derive(Clone, Debug)]
pub struct Editor {
    config: Config,
    open: Vec<Resource>,
    /// By the depth of a scope, an index of what it holds, less the resource that is open in it. It is
    /// kept while resources are only added, so that the thousandth costs no more than the first.
    indexes: BTreeMap<usize, Siblings>,
}

impl Editor {
    /// An editor in the global scope of `config`.
    pub fn new(config: Config) -> Editor {
        Editor {
            config,
            open: Vec::new(),
            indexes: BTreeMap::new(),
        }
    }

    /// An editor of a configuration that has the default brand and nothing else.
    pub fn blank() -> Editor {
        Editor::new(crate::template::blank(None))
    }

    /// The configuration, without the resources that are still open.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The open resources, outermost first.
    pub fn open(&self) -> &[Resource] {
        &self.open
    }

    /// The innermost open resource, or else the global scope.
    pub fn scope(&self) -> &Resource {
        self.open.last().unwrap_or(self.config.global())
    }

    /// The property of the current scope that is called `name`.
    pub fn property(&self, name: &str) -> Result<&'static Property, Error> {
        let kind = self.scope().kind();
        kind.property(name)?;
        let mut allowed = self.config.properties(kind);
        (allowed.find(|it| it.name == name)).ok_or_else(|| not_for_global_zone(name, "property"))
    }

    /// Makes a change, or fails and changes nothing.
    pub fn apply(&mut self, edit: &Edit) -> Result<(), Error> {
        if matches!(edit, Edit::Select(..) | Edit::Remove(..) | Edit::Cancel) {
            self.indexes.clear();
        }
        match edit {
            Edit::Add(kind) => self.add(kind),
            Edit::Select(kind, selector) => {
                let found = self.pick("select", kind, selector, false)?;
                self.open.extend(found);
                Ok(())
            }
            Edit::Remove(kind, selector) => self.remove(kind, selector),
            Edit::Set(name, items) => self.change(name, items, |_, _, given| Ok(given)),
            Edit::Append(name, items) => self.change(name, items, appended),
            Edit::Subtract(name, items) => self.change(name, items, subtracted),
            Edit::End => self.end(),
            Edit::Cancel => self.open.pop().map(drop).ok_or(needs_resource("cancel")),
        }
    }

    fn add(&mut self, name: &str) -> Result<(), Error> {
        let scope = self.scope();
        let kind = scope.kind().child(name)?;
        if !self.config.types(scope.kind()).any(|it| it == kind) {
            return Err(not_for_global_zone(name, "resource"));
        }
        let resource = scope.new_child(kind);
        if kind.single
            && let Some(clash) =
                Siblings::of(&self.config, scope.all(name)).clash(&self.config, &resource)
        {
            return Err(Error::Duplicate(clash));
        }
        self.open.push(resource);
        Ok(())
    }

    fn pick(
        &self,
        command: &'static str,
        kind: &str,
        selector: &Selector,
        several: bool,
    ) -> Result<Vec<Resource>, Error> {
        let kind = self.scope().kind().child(kind)?.name;
        let found = self.config.find(self.scope(), kind, selector)?;
        match found.len() {
            0 => Err(Error::NoMatch(command, kind)),
            2.. if !several => Err(Error::Ambiguous(command, kind)),
            _ => Ok(found.into_iter().cloned().collect()),
        }
    }

    fn remove(&mut self, kind: &str, selector: &Selector) -> Result<(), Error> {
        for resource in self.pick("remove", kind, selector, *selector == Selector::ALL)? {
            match self.open.last_mut() {
                Some(parent) => parent.take(&resource),
                None => self.config.remove(&resource),
            }
        }
        Ok(())
    }

    /// Gives a property the values that `combine` makes of those it has and the `given` ones.
    fn change(
        &mut self,
        name: &str,
        given: &[Item],
        combine: impl Fn(&Property, &[Item], Vec<Item>) -> Result<Vec<Item>, Error>,
    ) -> Result<(), Error> {
        let property = self
            .property(name)
            .map_err(|error| self.misplaced(name, error))?;
        let values = combine(
            property,
            self.scope().explicit(property),
            property.parse(given)?,
        )?;
        if !values.is_empty() {
            alias::check(self.config.global(), property)?;
        }
        let Some(mut resource) = self.open.last().cloned() else {
            return self.set_global(property, values);
        };
        resource.keep(property.name, values);
        if resource.is("smf-dependency") && name == "name" {
            self.join_group(&mut resource);
        }
        self.open.pop();
        self.open.push(resource);
        Ok(())
    }

    /// Adds the original's words to the refusal of a resource's property in the global scope.
    fn misplaced(&self, name: &str, error: Error) -> Error {
        let owned = || {
            GLOBAL
                .descendants()
                .iter()
                .any(|kind| kind.find_property(name).is_some())
        };
        match error {
            Error::UnknownProperty { name, hint } if self.open.is_empty() && owned() => {
                let hint =
                    hint + "\nCannot set a resource-specific property from the global scope.";
                Error::UnknownProperty { name, hint }
            }
            other => other,
        }
    }

    fn set_global(&mut self, property: &Property, values: Vec<Item>) -> Result<(), Error> {
        if property.required && values.is_empty() {
            let message = format!("{}: Clearing this property is not allowed", property.name);
            return Err(Error::Invalid(message));
        }
        let mut global = self.config.global().clone();
        global.keep(property.name, values);
        global.tidy();
        if let Some(fault) = rules::broken_rules(&global).next() {
            return Err(Error::Invalid(fault));
        }
        self.config.put(global);
        self.indexes.clear();
        // Which values are generated depends on the brand.
        if property.name == "brand" {
            let resources = self.config.global().children().to_vec();
            let mut siblings = Siblings::of(&self.config, &resources);
            for mut resource in resources {
                fill_in(&self.config, &mut siblings, &mut resource);
                siblings.insert(&self.config, &resource);
                self.config.put(resource);
            }
        }
        Ok(())
    }

    fn end(&mut self) -> Result<(), Error> {
        let mut resource = self.open.last().ok_or(needs_resource("end"))?.clone();
        resource.tidy();
        let (config, siblings) = self.siblings();
        fill_in(config, siblings, &mut resource);
        let faults = rules::faults(&resource);
        if !faults.is_empty() {
            return Err(Error::Incomplete(faults));
        }
        if let Some(clash) = siblings.clash(config, &resource) {
            return Err(Error::Duplicate(clash));
        }
        siblings.insert(config, &resource);
        self.open.pop();
        // Storing an rctl or a cap may add or remove its alias, so every index is then stale.
        let affects_others = resource.is("rctl") || resource.kind().single;
        self.indexes
            .retain(|depth, _| *depth <= self.open.len() && !affects_others);
        match self.open.last_mut() {
            Some(parent) => parent.put(resource),
            None => self.config.put(resource),
        }
        Ok(())
    }

    /// A dependency that takes the name of a group takes its grouping too, unless it has one.
    fn join_group(&mut self, dependency: &mut Resource) {
        let grouping = self.siblings().1.grouping(dependency);
        if let Some(grouping) = grouping.filter(|_| !dependency.has("grouping")) {
            dependency.keep("grouping", grouping);
        }
    }

    /// The configuration, and the index of the others in the scope that holds the innermost open resource.
    fn siblings(&mut self) -> (&Config, &mut Siblings) {
        let (resource, outer) = self.open.split_last().expect("a resource is open");
        let parent = outer.last().unwrap_or(self.config.global());
        let others = parent
            .children()
            .iter()
            .filter(|it| !it.is_version_of(resource));
        let index = self.indexes.entry(outer.len());
        (
            &self.config,
            index.or_insert_with(|| Siblings::of(&self.config, others)),
        )
    }
}

fn appended(property: &Property, had: &[Item], given: Vec<Item>) -> Result<Vec<Item>, Error> {
    if property.shape == Shape::Single {
        return Ok(given);
    }
    let mut values = had.to_vec();
    // A default of `auto` only stands in for a value; any other is one, and stays in the list.
    let default = property.default.filter(|default| *default != "auto");
    values.extend(default.filter(|_| had.is_empty()).map(Item::from));
    extend_with_new(&mut values, given);
    Ok(values)
}

fn subtracted(property: &Property, had: &[Item], given: Vec<Item>) -> Result<Vec<Item>, Error> {
    if !given.iter().all(|item| had.contains(item)) {
        let message = format!("{}: No such property with that id", property.name);
        return Err(Error::Invalid(message));
    }
    Ok(had
        .iter()
        .filter(|it| !given.contains(it))
        .cloned()
        .collect())
}

fn needs_resource(command: &'static str) -> Error {
    let scope = "resource";
    Error::WrongScope { command, scope }
}

fn not_for_global_zone(name: &str, what: &str) -> Error {
    Error::Invalid(format!("{name} is not a valid {what} for the global zone."))
}
