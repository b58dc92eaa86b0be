//! What a module implements.

use std::time::Duration;

use adr::Value;

use crate::{Caller, Fault, Result};

/// The values of an object's keys, in the order in which its interface declares them.
pub type Id = Vec<String>;

/// All the objects with one interface.
pub trait Objects: Send + Sync {
    /// Those that exist, as far as the caller can see.
    fn ids(&self, caller: &Caller) -> Result<Vec<Id>>;

    /// One of them, for the length of a request, unless there is none such.
    fn open(&self, caller: &Caller, id: &[String]) -> Result<Option<Box<dyn Object>>>;

    /// The one that the caller's login knows by a number.
    fn dereference(&self, _caller: &Caller, _number: u64) -> Option<Id> {
        None
    }

    /// Makes one, and gives the number of a reference to it.
    fn create(&self, _caller: &Caller, _arguments: &Value) -> Result<u64> {
        Err(Fault::unimplemented("create"))
    }
}

/// One object. It is asked only for what its interface declares, with values of the declared types.
pub trait Object {
    /// Reads a property.
    fn get(&mut self, _caller: &Caller, property: &str) -> Result<Value> {
        Err(Fault::unimplemented(property))
    }

    /// Writes a property.
    fn set(&mut self, _caller: &Caller, property: &str, _value: &Value) -> Result<()> {
        Err(Fault::unimplemented(property))
    }

    /// Calls a method, with a struct of its arguments.
    fn invoke(&mut self, _caller: &Caller, method: &str, _arguments: &Value) -> Result<Value> {
        Err(Fault::unimplemented(method))
    }

    /// Deletes the object.
    fn delete(&mut self, _caller: &Caller) -> Result<()> {
        Err(Fault::unimplemented("delete"))
    }

    /// Starts to collect an event. Whatever happens after this returns is reported.
    fn subscribe(&mut self, _caller: &Caller, event: &str) -> Result<Box<dyn Events>> {
        Err(Fault::unimplemented(event))
    }
}

/// A subscription, which lasts until it is dropped.
pub trait Events: Send {
    /// What has happened since the last call. It waits no longer than `timeout` for something to.
    fn next(&mut self, timeout: Duration) -> Result<Vec<Value>>;
}

/// The one object of an interface that has no keys.
pub struct Singleton<T>(pub T);

impl<T: Object + Clone + Send + Sync + 'static> Objects for Singleton<T> {
    fn ids(&self, _: &Caller) -> Result<Vec<Id>> {
        Ok(vec![Id::new()])
    }

    fn open(&self, _: &Caller, _: &[String]) -> Result<Option<Box<dyn Object>>> {
        Ok(Some(Box::new(self.0.clone())))
    }
}
